/** The shapes of the public API, for the type checker. */

/**
 * @typedef {number | null} Value Null is a missing sample or an undefined measure.
 *
 * @typedef {object} Reading
 * @property {number} index
 * @property {number} n
 * @property {number} missing
 * @property {number} window
 * @property {number} m
 * @property {Value} tolerance
 * @property {number} a
 * @property {number} b
 * @property {Value} sampen
 * @property {"warming" | "flat" | "b_zero" | "a_zero" | "ok"} status
 *
 * @typedef {object} Measures
 * @property {Value} [apen]
 * @property {Value} [qse]
 * @property {Value} [cosen]
 * @property {Value} [fuzzy]
 * @property {Value} [cross]
 * @property {Value[]} [orders]
 * @property {Value[]} [mse]
 * @property {Value} [stderr]
 * @property {Value} [ci_low]
 * @property {Value} [ci_high]
 * @property {Value} [heart_rate]
 * @property {Value} [rmssd]
 * @property {Value} [sdnn]
 * @property {Value} [coverage]
 *
 * @typedef {object} Live
 * @property {string} sensor
 * @property {number} time
 * @property {number} [elapsed]
 * @property {"low" | "high" | null} [alert]
 *
 * @typedef {Reading & Measures & Live} LiveReading
 * @typedef {Partial<LiveReading>} Result A reading, or what an analysis gives for one window.
 * @typedef {"silent" | "flat" | "poor" | "warming" | "undefined" | "low" | "high" | "ok"} State
 *
 * @typedef {object} Settings
 * @property {number} window
 * @property {number} m
 * @property {Value} r
 * @property {Value} tolerance
 * @property {string} sd
 * @property {number} delay
 * @property {boolean} strict
 * @property {Value} min
 * @property {Value} max
 * @property {Value} step
 * @property {string[]} measures
 * @property {number} scales
 * @property {"plain" | "rr" | "ecg"} signal
 * @property {Value} rate
 * @property {string | null} unit
 * @property {boolean} clean
 * @property {Value} duration
 * @property {string | null} name
 * @property {Value} alert_below
 * @property {Value} alert_above
 * @property {number} alert_for
 * @property {Value} silent_after
 * @property {string[]} pinned
 *
 * @typedef {{after: number, settings: Settings}} Period In force after that index.
 *
 * @typedef {object} Intervals
 * @property {Value[]} rr As measured, in milliseconds. Null in a gap.
 * @property {Value[]} nn The same, and null where rejected.
 * @property {number[]} time Seconds, at the beat that ends each.
 *
 * @typedef {object} Description
 * @property {string} sensor
 * @property {Settings} settings
 * @property {boolean} connected
 * @property {State} state
 * @property {LiveReading} reading
 *
 * @typedef {object} Recording
 * @property {string} name
 * @property {string | null} unit
 * @property {number | null} rate
 * @property {number | null} beat_unit Seconds in one unit, if the samples are beat intervals.
 * @property {string[]} notes
 * @property {Value[]} samples
 * @property {"rr" | "ecg" | null} suggested_signal What the file says that it holds.
 * @property {number | null} duration
 * @property {number} gaps
 * @property {Intervals} [intervals]
 * @property {number[]} [beats] Seconds from the first sample.
 *
 * @typedef {{option: string, value: string, label: string}} Choice
 *
 * @typedef {object} Refusal
 * @property {string} code
 * @property {string} message
 * @property {string} [problem]
 * @property {Choice[]} [choices]
 *
 * @typedef {Record<string, string | number | boolean | string[] | null | undefined>} Query
 */

export {};
