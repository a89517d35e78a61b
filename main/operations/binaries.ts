export const binaryOperations = {};
