export const config = { keepFor: "30d", bucket: "backups" };
