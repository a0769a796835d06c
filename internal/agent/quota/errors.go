package quota

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// providerErrors holds the ways in which coding agents say that a call to their model has failed.
var providerErrors = []string{
	// Claude Code, Gemini CLI and Qwen Code.
	`api ?error(?::| \(| \d{3}\b)`, `error when talking to .{1,20} api`, `request timed out\W*$`, `execution error$`,
	`invalid api key`, `prompt is too long`, `oauth token (?:has expired|revoked)`,
	// Codex.
	`stream (?:error|disconnected)`, `unexpected status [45]\d\d`, `exceeded retry limit`, `error sending request`,
	// The exceptions of the libraries that aider, OpenCode and others use.
	`(?:litellm|openai|anthropic)\.[\w.]*(?:error|timeout)\b`, `AI_\w+error\b`,
	`API(?:Connection|Status|Timeout)Error\b`,
	// HTTP, and the network below it.
	`(?:http |status:? |error(?: code)?:? )(?:401|402|403|408|429|5\d\d)\b`, `overloaded(?:_error)?\W*$`,
	`(?:5\d\d:? )?(?:internal server error|bad gateway|service unavailable|gateway time-?out)\W*$`,
	`connection (?:error|reset by peer)\W*$`, `fetch failed\W*$`,
}

var (
	providerError = regexp.MustCompile(lead + `((?:` + strings.Join(providerErrors, "|") + `).*)`)
	// failedTurn matches an event of an agent that prints JSON, one object on a line.
	failedTurn = regexp.MustCompile(`^\{\s*"type": ?"(?:(?:error|turn\.failed)"|result".*"is_error": ?true)`)
	retrying   = regexp.MustCompile(`(?i)retrying|reconnecting`)
)

// FindError returns the line with a provider's error that an outside agent's output
// ends on, or "". As for [Find], the error has to open its line and must not be a
// quotation from known. A usage limit is left to [Find].
func FindError(output, known string) string {
	if Find(output, known, time.Time{}) != nil {
		return ""
	}
	lines := ending(output)
	for i, line := range lines {
		recovered := retrying.MatchString(line) && i < len(lines)-1
		if recovered || told.MatchString(line) {
			continue
		}
		match := providerError.FindStringSubmatch(line)
		isError := match != nil && !strings.Contains(known, strings.TrimSpace(match[1]))
		if isError || failedTurn.MatchString(line) {
			return fmt.Sprintf("%.300s", strings.TrimSpace(line))
		}
	}
	return ""
}
