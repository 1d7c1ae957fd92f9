"""Each writer turns an instance into lines, lazily, so that no file is ever held whole."""
