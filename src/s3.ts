export { S3Store, type S3StoreOptions } from './archive/s3-store.js';
