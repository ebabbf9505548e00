export interface XmlElement {
  readonly name: string;
  /** One that is undefined is left out. */
  readonly attributes: Readonly<Record<string, string | undefined>>;
  /** Undefined for an element that is written as one tag. */
  readonly children?: readonly XmlElement[] | undefined;
}

const ENTITIES: Partial<Record<string, string>> = {
  '"': "&quot;",
  "<": "&lt;",
  ">": "&gt;",
  "&": "&amp;",
  "\n": "&#xA;",
  "\r": "&#xD;",
  "\t": "&#x9;",
};

export function element(
  name: string,
  attributes: XmlElement["attributes"],
  children?: readonly XmlElement[],
): XmlElement {
  return { name, attributes, children };
}

export function printXml(root: XmlElement): string {
  return `<?xml version='1.0' encoding='utf-8'?>\n${printElement(root, "")}`;
}

function printElement({ name, attributes, children }: XmlElement, indent: string): string {
  const pairs = Object.keys(attributes)
    .sort()
    .flatMap((key) => (attributes[key] === undefined ? [] : [` ${key}="${escaped(attributes[key])}"`]));
  const start = `${indent}<${name}${pairs.join("")}`;
  if (!children) return `${start} />\n`;
  return `${start}>\n${children.map((child) => printElement(child, `${indent}  `)).join("")}${indent}</${name}>\n`;
}

/** XML has no way to write the other control characters, or a byte that is not UTF-8. */
function escaped(text: string): string {
  return text.replace(/["<>&\0-\x1f\udc80-\udcff]/gu, (character) => ENTITIES[character] ?? "\ufffd");
}
