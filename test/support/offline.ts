// Each start of Node reads these certificates, which can take longer than the command does. These tests need no network.
delete process.env.NODE_EXTRA_CA_CERTS;
