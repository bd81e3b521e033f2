// For tests that need no network. Each start of Node reads these certificates, which can take longer than the command.
delete process.env.NODE_EXTRA_CA_CERTS;
