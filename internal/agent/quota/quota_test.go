package quota

import (
	"testing"
	"time"
	_ "time/tzdata"
)

// A Monday.
var now = time.Date(2026, 12, 21, 14, 2, 0, 0, time.FixedZone("", 3600))

func TestLimits(t *testing.T) {
	for output, want := range map[string]string{
		"You've hit your session limit":                                                                                                             "0s",
		"You've hit your usage limit. Try again in 2 seconds.":                                                                                      "2s",
		"work\nERROR: You’ve hit your usage limit. Upgrade, or try again in 1 day 2 hours 3 minutes.":                                               "26h3m",
		"ERROR: You've hit your usage limit. Try again at 3:45 PM.\ntokens used\n1,204\n":                                                           "1h43m",
		"You've hit your usage limit. Try again later, or try again at Dec 23rd, 2026 9:01 AM.":                                                     "42h59m",
		"You've hit your limit · resets 12:50am (America/Los_Angeles)\n/upgrade for more":                                                           "19h48m",
		"You've hit your weekly limit - resets Jan 2, 3am (UTC)":                                                                                    "277h58m",
		"You've hit your weekly limit · resets Wed 12pm":                                                                                            "45h58m",
		"You've hit your weekly limit · resets Dec 22":                                                                                              "9h58m",
		"\x1b[31m5-hour limit reached ∙ resets 1pm\x1b[0m\r\n":                                                                                      "22h58m",
		"Session limit reached ∙ resets 2pm":                                                                                                        "0s", // not tomorrow's
		"Session limit reached ∙ resets 9pm (Nowhere/Town)":                                                                                         "0s",
		"You're out of extra usage · resets tomorrow at 15:00":                                                                                      "24h58m",
		"Claude AI usage limit reached|1797861720":                                                                                                  "1h",
		"Usage limit reached.\nIt resets at 2026-12-21T13:32:00Z.":                                                                                  "30m",
		`{"type":"result","is_error":true,"result":"You've hit your limit · resets 3pm","turns":1}`:                                                 "58m",
		"TerminalQuotaError: You have exhausted your capacity on this model. Your quota will reset after 2h3m10s.\n    at a\n    at b\n    at c\n}": "2h3m10s",
		"An unexpected error occurred: You have exhausted your daily quota on this model.":                                                          "0s",
		"[API Error: Qwen OAuth quota exceeded: come back tomorrow]":                                                                                "0s",
		"error 429: Rate limit exceeded. Try again later.":                                                                                          "0s",
		"Rate limit reached for m. Try again in 1.5s.":                                                                                              "1.5s",
		"You've hit your usage limit. Try again in 99999999999 days":                                                                                "9600h",
	} {
		after, _ := time.ParseDuration(want)
		if got := Find(output, "", now); got == nil || got.After != after {
			t.Errorf("%q: got %v, want %s", output, got, want)
		}
	}
}

func TestTalkIsNoLimit(t *testing.T) {
	const known = "Show this banner:\nUsage limit reached. Try again in 4 hours.\n"
	for _, output := range []string{
		"I added a message for when you've hit your usage limit. Try again in 4 hours, it says.",
		`"You've hit your usage limit" is now shown`,
		"want: You've hit your usage limit",
		"You've hit your usage limit\nwas the old text.\nNow the tests:\nFAIL",
		"Usage limit reached. Try again in 4 hours.",
		"Error: rate limit exceeded",
		"- Usage limit reached: shown when the plan is used up",
		"AssertionError: Usage limit exceeded",
		"write error: Disk quota exceeded",
		"You've reached your context limit",
		"",
	} {
		if got := Find(output, known, now); got != nil {
			t.Errorf("%q: got %v", output, got)
		}
	}
}
