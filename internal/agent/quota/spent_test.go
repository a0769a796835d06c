package quota

import (
	"testing"
	"time"
)

func TestASpentAccountIsALimit(t *testing.T) {
	for _, output := range []string{
		"Credit balance is too low",
		"API Error: 400 You have reached your specified API usage limits.",
		`API Error: 400 {"error":{"message":"You have reached your specified workspace API usage limits."}}`,
		"ERROR: Quota exceeded. Check your plan and billing details.",
		"ERROR: Your workspace is out of credits. Add credits to continue.",
		"ERROR: You hit your spend cap set in your workspace.",
		"litellm.RateLimitError: OpenAIException - You exceeded your current quota, please check your plan.",
		"Error code: 400 - {'error': {'message': 'Your credit balance is too low to access the API.'}}",
		"Error: 402 Insufficient credits",
	} {
		if Find("Editing a.go\n"+output+"\n", "", now) == nil {
			t.Errorf("%q is no limit", output)
		}
	}
	for _, output := range []string{
		"The shop now says when the credit balance is too low.",
		"Quota exceeded errors are retried now.",
		"Error: insufficient funds",
		"Insufficient balance is now refused by Withdraw.",
	} {
		if got := Find(output, "", now); got != nil {
			t.Errorf("%q: got %v", output, got)
		}
	}
}

func TestWhenAccessIsRegained(t *testing.T) {
	from := time.Date(2026, time.December, 30, 12, 0, 0, 0, time.UTC)
	if got := Lifts("You will regain access on 2027-01-01 at 00:00 UTC.", from); got != 36*time.Hour {
		t.Errorf("got %s", got)
	}
}
