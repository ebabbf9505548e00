const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The text of the first element of this name. AWS's replies are flat enough to need no parser. */
export function xmlField(xml: string, name: string): string | undefined {
  const text = new RegExp(`<${name}>([^<]*)</${name}>`).exec(xml)?.[1];
  return text?.replace(/&(\w+);/g, (whole, entity: string) => ENTITIES[entity] ?? whole);
}

export function xmlElement(name: string, text: string | number): string {
  return `<${name}>${String(text).replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}</${name}>`;
}
