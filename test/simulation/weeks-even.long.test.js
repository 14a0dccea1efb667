import { testWeeks } from "./weeks.js";

testWeeks(0);
