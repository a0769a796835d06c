package doctor_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/swarm/cmd/swarm/internal/doctor"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

func TestOnlyARefusedKeyIsAFault(t *testing.T) {
	const key = "sk-test-91c7e02d5ab84f36"
	server, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	t.Chdir(t.TempDir())
	t.Setenv("OPENAI_BASE_URL", server.URL())
	t.Setenv("OPENAI_API_KEY", key)
	t.Setenv("SWARM_MODEL", "m")

	for status, fault := range map[int]bool{
		http.StatusUnauthorized: true, http.StatusForbidden: true,
		http.StatusNotFound: false, http.StatusTooManyRequests: false, http.StatusServiceUnavailable: false,
	} {
		server.Handle("m", scripted.Raw(status, "application/json", fmt.Sprintf(`{"error": {"message": "not for %s \u001b[2J"}}`, key)))
		var last string
		err := doctor.Examine(t.Context(), doctor.Patient{File: &tasks.File{}}, func(finding string) { last = finding })
		if (err != nil) != fault || !strings.Contains(last, "not for") || !strings.Contains(last, "hint: ") {
			t.Errorf("status %d: error %v after %q", status, err, last)
		}
		if strings.Contains(last, key) || strings.Contains(last, "\x1b") {
			t.Errorf("status %d: unsafe to print: %q", status, last)
		}
	}
}
