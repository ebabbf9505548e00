greet: greet.c

.PHONY: install
install: greet
	install -D greet "$(out)/bin/greet"
