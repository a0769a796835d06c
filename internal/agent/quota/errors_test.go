package quota

import "testing"

func TestFindError(t *testing.T) {
	for _, line := range []string{
		"API Error: 503 the upstream went away",
		`API Error: 529 {"type":"error","error":{"type":"overloaded_error","message":"Overloaded"}}`,
		"API Error (Request timed out.) · Retrying in 4 seconds… (attempt 10/10)",
		"Request timed out",
		"✕ [API Error: got status: 500 Internal Server Error.]",
		"[2026-01-02T03:04:05] ERROR: stream disconnected before completion",
		"ERROR: unexpected status 502 Bad Gateway",
		"litellm.InternalServerError: AnthropicException - Overloaded",
		"Error: AI_APICallError: Service Unavailable",
		"Error: 503 Service Unavailable",
		`{"type":"result","subtype":"success","is_error":true,"result":"Something broke"}`,
		`{"type":"turn.failed","error":{"message":"Something broke"}}`,
	} {
		if got := FindError("Editing a.go\n"+line+"\n\n", "Add a"); got != line {
			t.Errorf("got %q, want %q", got, line)
		}
	}
	for _, output := range []string{
		"The client now retries after an API Error: 503.",
		"- API error: 503 is retried now",
		"API error handling is in place.",
		"Internal server error pages have a title now.",
		"API Error: 418 as the goal says",
		"API Error (Connection error.) · Retrying in 1 seconds… (attempt 1/10)\nAdded a.",
		"API Error: 503\nOne\nTwo\nThree",
		"API Error: 429 You've hit your usage limit",
		`{"type":"result","is_error":false,"result":"Added a"}`,
	} {
		if got := FindError(output, "Print API Error: 418 as the goal says"); got != "" {
			t.Errorf("found %q in %q", got, output)
		}
	}
}
