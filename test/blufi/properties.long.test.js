// The same tests at their full size, which they choose by the mode.

import "./properties.test.js";
