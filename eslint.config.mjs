import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

const sources = {
  files: ["{emulator,server,extension,scripts}/**/*.ts"],
  extends: [typescript.configs.strictTypeChecked],
  languageOptions: { parserOptions: { projectService: true } },
  rules: {
    "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
    // One-line handlers return what they do; their types say that nothing reads it.
    "@typescript-eslint/no-confusing-void-expression": "off",
    // Enums here name bits and offsets, which are numbers by nature.
    "@typescript-eslint/no-unsafe-enum-comparison": "off",
    "@typescript-eslint/no-unsafe-enum-assignment": "off",
    "@typescript-eslint/prefer-literal-enum-member": "off",
    // The VS Code API declares classes, and takes any object of their shape.
    "@typescript-eslint/no-unsafe-class-instance-assignment": "off",
  },
};

// A unit test must run from source with nothing but Node, so it may not import what needs dist/ or an outside tool.
const unitTests = {
  files: ["test/**/*.test.ts"],
  ignores: ["**/*.integration.test.ts"],
  rules: {
    "no-restricted-imports": [
      "error",
      {
        patterns: [
          {
            group: ["**/support/*"],
            importNames: [
              "CLI",
              "mpc509",
              "packedTarball",
              "packedVsix",
              "inChildProcess",
              "withAdapterProcess",
              "withEditor",
              "needs",
              "assemble",
              "assembleTextWithGnu",
              "binutil",
              "compile",
              "qemu",
            ],
            message: "This needs dist/ or an outside tool. Move the test to a file named NAME.integration.test.ts.",
          },
        ],
      },
    ],
  },
};

export default defineConfig(
  { ignores: ["dist", ".cache", "coverage"] },
  js.configs.recommended,
  typescript.configs.strict,
  sources,
  unitTests,
);
