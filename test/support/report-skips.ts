// The last step of `npm test`: says which tools were missing, where it cannot scroll out of sight.
import { findOnPath } from "../../scripts/paths";
import { APT_PACKAGES } from "./tools";

const missing = Object.keys(APT_PACKAGES).filter((command) => !findOnPath(command));
if (missing.length > 0) {
  console.error(`*** TESTS WERE SKIPPED, because these tools are missing: ${missing.join(", ")}`);
  console.error(`*** To run them on Debian: apt-get install ${missing.map((tool) => APT_PACKAGES[tool]).join(" ")}`);
}
