// The default ids hash absolute paths, so a checkout elsewhere would find the bundle stale.
module.exports = { optimization: { moduleIds: 'natural', chunkIds: 'natural', realContentHash: true } };
