package quota

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour
	// justNow is how long after its hour a limit may still be reported, by a
	// server whose clock is behind or that has rounded the time.
	justNow = 10 * time.Minute
	// Never is longer than any limit, and short enough to add to a time.
	Never = 400 * day

	verb = `(?i)(?:resets?|try again|retry|lifts?|renews?)`
)

var (
	unixTime = regexp.MustCompile(`\|(\d{10})\b`)
	isoTime  = regexp.MustCompile(verb + ` (?:at |on )?(\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d))`)
	regained = regexp.MustCompile(`regain access on (\d{4}-\d\d-\d\d at \d\d:\d\d) UTC`)
	delay    = regexp.MustCompile(verb + ` (?:in|after) (?:about |~)?((?:\d[\d.]* ?[a-z]+,? ?(?:and )?)+)`)
	amount   = regexp.MustCompile(`(?i)(\d[\d.]*) ?(ms|milli|mo|[wdhms])`)
	units    = map[string]time.Duration{
		"ms": time.Millisecond, "milli": time.Millisecond, "s": time.Second, "m": time.Minute, "h": time.Hour, "d": day, "w": 7 * day, "mo": 30 * day,
	}
	clockTime = regexp.MustCompile(verb + ` (?:at |on )?(?:(mon|tue|wed|thu|fri|sat|sun|tomorrow)[a-z]*,? )?` +
		`(?:(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]* (\d\d?)(?:st|nd|rd|th)?(?:,? (\d{4}))?\b,? ?)?` +
		`(?:at )?(?:(\d\d?)(?::(\d\d))?[ \x{202f}]?([ap]m)|(\d\d?):(\d\d))?(?: \(([\w/+-]+)\)| (UTC))?`)
)

// Lifts returns how long it is until the time that text names, or zero.
func Lifts(text string, now time.Time) (after time.Duration) {
	if m := unixTime.FindStringSubmatch(text); m != nil {
		after = time.Unix(int64(number(m[1])), 0).Sub(now)
	} else if m := isoTime.FindStringSubmatch(text); m != nil {
		at, _ := time.Parse(time.RFC3339, m[1]) // or else it is long past
		after = at.Sub(now)
	} else if m := regained.FindStringSubmatch(text); m != nil {
		at, _ := time.Parse("2006-01-02 at 15:04", m[1]) // A date that does not exist counts as long past.
		after = at.Sub(now)
	} else if m := delay.FindStringSubmatch(text); m != nil {
		for _, part := range amount.FindAllStringSubmatch(m[1], -1) {
			n, _ := strconv.ParseFloat(part[1], 64)
			after += time.Duration(min(n*float64(units[strings.ToLower(part[2])]), float64(Never)))
		}
	} else {
		for _, m := range clockTime.FindAllStringSubmatch(text, -1) {
			after = cmp.Or(after, untilClock(m, now))
		}
	}
	return min(max(after, 0), Never)
}

// untilClock is for a match of clockTime. Without a zone, the agent means this machine's.
func untilClock(m []string, now time.Time) time.Duration {
	weekday, month, date, year, half := strings.ToLower(m[1]), m[2], number(m[3]), number(m[4]), strings.ToLower(m[7])
	hour, minute := number(m[5]+m[8]), number(m[6]+m[9])
	if weekday+month+m[5]+m[8] == "" {
		return 0
	}
	if half != "" {
		hour %= 12
	}
	if half == "pm" {
		hour += 12
	}
	if name := m[10] + m[11]; name != "" {
		zone, err := time.LoadLocation(name)
		if err != nil {
			return 0
		}
		now = now.In(zone)
	}
	for days := -1; days <= int(Never/day); days++ {
		at := time.Date(now.Year(), now.Month(), now.Day()+days, hour, minute, 0, 0, now.Location())
		switch {
		case at.Sub(now) < -justNow:
		case month != "" && (!strings.EqualFold(month, at.Format("Jan")) || date != at.Day() || year != 0 && year != at.Year()):
		case weekday == "tomorrow" && days != 1, len(weekday) == 3 && !strings.EqualFold(weekday, at.Format("Mon")):
		default:
			return at.Sub(now)
		}
	}
	return 0
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // zero if there are none
	return n
}
