export { openFile, openMemory, openReadOnly, openTemporary, type SqliteDatabase } from "./database.js";
export { damagedError, sqlOf, withStorageErrors } from "./storage.js";
