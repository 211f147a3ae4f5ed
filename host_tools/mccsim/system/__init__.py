"""What the host tools need of the operating system: text files, sockets, serial ports, a cache."""
