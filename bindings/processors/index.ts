// The entry point "stepwire/processors".

export {};
