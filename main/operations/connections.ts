export const connectionOperations = {};
