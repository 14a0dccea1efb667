// The page's security policy forbids generated code, and the browser reports each attempt. Import this first, because
// zod makes its attempt when a schema is defined.

import * as z from "zod";
import { forbidGeneratedCode } from "../../../bindings/index.js";

z.config({ jitless: true });
forbidGeneratedCode();
