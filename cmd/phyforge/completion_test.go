package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/wlan"
)

// everyCommand returns the root and all below it, as a user gets them.
func everyCommand() []*cobra.Command {
	all := []*cobra.Command{new(app).root()}
	addCompletion(all[0])
	for i := 0; i < len(all); i++ {
		all = append(all, all[i].Commands()...)
	}
	return all
}

func TestEachHelpHasAnExampleThatParses(t *testing.T) {
	call, word := regexp.MustCompile(`(?m)phyforge ([^|>)#\n]*)`), regexp.MustCompile(`('[^']*'|"[^"]*"|\S)+`)
	for _, cmd := range everyCommand() {
		wantText(t, succeed(t, append(strings.Fields(cmd.CommandPath())[1:], "--help")...), "Examples:")
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example of itself", cmd.CommandPath())
		}
		for _, m := range call.FindAllStringSubmatch(strings.ReplaceAll(cmd.Example, "\\\n", ""), -1) {
			called, args, err := everyCommand()[0].Find(word.FindAllString(m[1], -1))
			if err == nil {
				err = called.ParseFlags(args)
			}
			if err == nil {
				err = called.ValidateArgs(called.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", m[0], err)
			}
		}
	}
}

func TestHelpHasSectionsAndFitsItsWidth(t *testing.T) {
	wantText(t, succeed(t, "--help"), "Train and compress: import ", "Deploy: budget ")
	own, reading, _ := strings.Cut(succeed(t, "eval", "--help"), "Flags for reading a dataset:")
	wantText(t, own, "--data FILE")
	wantText(t, reading, "--sample-axis AXIS")
	for _, cmd := range everyCommand() {
		for line := range strings.Lines(describeFlags(cmd.LocalFlags())) {
			if len(line) > helpColumns+1 {
				t.Errorf("%s has the long line %q", cmd.CommandPath(), line)
			}
		}
	}
}

// completions returns what a shell gets for the last word of a line, which is empty after a space.
func completions(t *testing.T, line string) (names []string, directive cobra.ShellCompDirective) {
	t.Helper()
	names = strings.Fields(succeed(t, append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(line, " ")...)...))
	_, err := fmt.Sscanf(names[len(names)-1], ":%d", &directive)
	check(t, err)
	return names[:len(names)-1], directive
}

func TestCompletion(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.Mkdir("lsidnn-runs", 0o700))
	for _, name := range []string{"lsidnn.yaml", "lsidnn.txt", "lsidnn two.yaml", "class.safetensors"} {
		check(t, os.WriteFile(name, nil, 0o600))
	}
	const names, files = cobra.ShellCompDirectiveNoFileComp, cobra.ShellCompDirectiveDefault
	const keys = names | cobra.ShellCompDirectiveNoSpace
	for _, c := range []struct {
		line, has, lacks string
		directive        cobra.ShellCompDirective
	}{
		{"", "run study completion", "study-task lsidnn.yaml", names},
		{"completion ", "bash zsh", "", names},
		{"help data ", "gen", "", names},
		{"run lsi", "lsidnn lsidnn.yaml lsidnn-runs/", "lsidnn.txt two.yaml swiftchannel lsidnn-size", names},
		{"run ./", "", "", files},
		{"run swiftchannel ", "", "", names},
		{"study lsi", "lsidnn-size lsidnn.yaml", "lsidnn", names},
		{"list lsi", "lsidnn lsidnn-size", "lsidnn.yaml", names},
		{"data gen ", "nr wifi-a", "", names},
		{"data info ", "", "", files},
		{"eval cla", "classic:ls classic:perfect class.safetensors", "", names},
		{"eval --scenario nr classic:", "classic:lmmse", "classic:perfect", names},
		{"eval x --compare=pretrained:", "pretrained:gru-syndrome", "classic:ls", names},
		{"export ", "classic:ls classic:lmmse pretrained:gru-syndrome", "classic:perfect", names},
		{"inspect ", "swiftchannel-student classic:ls lsidnn.yaml", "", names},
		{"import x --arch swift", "swiftchannel-teacher", "swiftchannel", names},
		{"budget fr2", "fr2-mid fr2-high", "fr1-mid", names},
		{"budget --method ", "pchip", "lmmse", names},
		{"study x --budget ", "smoke quick full", "", names},
		{"fpga x --device Z", "ZC706", "", names},
		{"export x --format ", "c hls npz onnx verilog", "ci16", names},
		{"receive x --format ", "ci16", "hls", names},
		{"receive x --decoder ", "pretrained:gru-syndrome " + wlan.Blocks{}.Model("decoder"), wlan.Blocks{}.Model("demapper"), names},
		{"eval x --precision ", "float32", "int8", names},
		{"fpga x --precision ", "int8", "float32", names},
		{"bench train x --precision ", "fp32 bf16", "int8", names},
		{"eval x --nmse ", "pooled bits", "", names},
		{"eval x --part ", "train validation test", "", names},
		{"data gen nr --kernel p", "portable", "", names},
		{"run x --seed ", "", "", names},
		{"run x -o ", "", "", files},
		{"eval x --data ", "", "", files},
		{"run swiftchannel --set ", "profile= student.epochs= student.optimizer.rate= data.test_samples=", "budget=", keys},
		{"run missing.yaml --set ", "", "", names},
		{"study x --set s", "seeds= slurm.partition=", "", keys},
		{"data gen nr --set pro", "profile= protocol=", "", keys},
		{"eval x --scenario lte --set ", "snr_db=", "protocol=", keys},
		{"inspect swiftchannel-student --set ", "width= subcarriers=", "code=", keys},
		{"budget --set ", "snr_db=", "", keys},
	} {
		got, directive := completions(t, c.line)
		offered := func(name string) bool { return slices.Contains(got, name) }
		if directive != c.directive || (c.has == "") != (len(got) == 0) ||
			len(slices.DeleteFunc(strings.Fields(c.has), offered)) > 0 || slices.ContainsFunc(strings.Fields(c.lacks), offered) {
			t.Errorf("%q gives %v and the directive %d; want %q, not %q, and %d", c.line, got, directive, c.has, c.lacks, c.directive)
		}
	}
}

func TestOffersAndCommandsMatch(t *testing.T) {
	all, unused := offers(), offers()
	for _, cmd := range everyCommand() {
		if _, ok := all[title(cmd)]; !ok && strings.ContainsAny(cmd.Use, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") {
			t.Errorf("the argument of %q is not completed", cmd.Use)
		}
		delete(unused, title(cmd))
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			delete(unused, "--"+f.Name)
			delete(unused, title(cmd)+" --"+f.Name)
		})
	}
	for key := range unused {
		t.Errorf("nothing has %q to complete", key)
	}
}

func TestRecipesKnowTheKeysThatAreCompleted(t *testing.T) {
	for _, name := range recipe.Builtins() {
		if keys, _ := completions(t, "run "+name+" --set "); len(keys) == 0 {
			t.Errorf("%s has no keys", name)
		}
	}
	keys, _ := completions(t, "run lsidnn --set ")
	for _, key := range append(keys, "wrong=") {
		_, err := resolveRecipe("lsidnn", runFlags{set: []string{key + "1"}})
		if unknown := err != nil && strings.Contains(err.Error(), "unknown key"); unknown != (key == "wrong=") {
			t.Errorf("--set %s1 gives %v", key, err)
		}
	}
}

func TestEachShellGetsItsScript(t *testing.T) {
	for _, shell := range []string{"bash", "fish", "powershell", "zsh"} {
		wantText(t, succeed(t, "completion", shell), shell+" completion", cobra.ShellCompRequestCmd)
	}
	if stdout, stderr, status := invoke(t, "completion", "bsah"); status != statusUsage || stdout != "" || !strings.Contains(stderr, "bash") {
		t.Errorf("got status %d, output %q and the error %q", status, stdout, stderr)
	}
}
