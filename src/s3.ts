export { S3Store, type S3StoreOptions } from './features/archive/stores/s3-store.js';
