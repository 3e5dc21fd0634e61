using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Core;

namespace DistributedMining.Client.Completion;

/// <summary>Prints a script that calls this command again at each Tab, so that the script never goes out of date.</summary>
internal sealed class CompletionCommand() : DmineCommand(
    HelpSection.Running, "completion", "Print the script with which bash or zsh completes dmine's commands, flags and names.",
    "dmine completion bash > ~/.local/share/bash-completion/completions/dmine")
{
    private const string Bash = """
        # Completion of dmine for bash. In ~/.bashrc: eval "$(dmine completion bash)"
        _dmine() {
          local line=${COMP_LINE:0:COMP_POINT} kind text
          COMPREPLY=()
          while IFS=$'\t' read -r kind text; do
            COMPREPLY+=("$text")
            if [[ $kind == part ]]; then compopt -o nospace 2>/dev/null; fi
          done < <("${1/#\~/$HOME}" completion bash --line "$line" --kept "${line%"$2"}" 2>/dev/null)
        }
        complete -o filenames -F _dmine dmine
        """;

    private const string Zsh = """
        #compdef dmine
        # Completion of dmine for zsh. In ~/.zshrc, after compinit: eval "$(dmine completion zsh)"
        _dmine() {
          local -a lines whole parts
          local line result=1
          lines=("${(@f)$(${(Q)~words[1]} completion zsh --line "${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null)}")
          case $lines[1] in
            *,) compset -P '*,' ;;
            *[=:]) compset -P 1 "*${lines[1][-1]}" ;;
          esac
          for line in "${(@)lines[2,-1]}"; do
            if [[ $line == part* ]]; then parts+=("${line#*$'\t'}"); else whole+=("${line#*$'\t'}"); fi
          done
          _describe dmine whole -- parts -S '' && result=0
          [[ $lines[1] == paths* ]] && _files && result=0
          return result
        }
        if [[ $funcstack[1] == _dmine ]]; then _dmine "$@"; else compdef _dmine dmine; fi
        """;

    private readonly Argument<string> shell = new("SHELL") { Description = "The shell.", HelpName = "bash|zsh" };
    private readonly Option<string?> line = new("--line") { Description = "The line up to the cursor.", Hidden = true };
    private readonly Option<string?> kept = new("--kept") { Description = "Its start, which bash will not replace.", Hidden = true };

    protected override IEnumerable<Symbol> Symbols => [shell, line, kept];

    public override Task RunAsync(Invocation run)
    {
        UsageRules.Check((run.Get(shell) is not ("bash" or "zsh"), $"There is completion for bash and zsh, not for '{run.Get(shell)}'."));
        bool forBash = run.Get(shell) == "bash";
        if (run.Get(line) is not { } written)
        {
            run.Terminal.Out.WriteLine(forBash ? Bash : Zsh);
            return Task.CompletedTask;
        }

        (List<string> words, var last) = Completer.Split(written);
        Choices choices = new Completer(() => ReadNames([.. words.Skip(1)])).Complete([.. words.Skip(1)], last.Text);
        string staying = Completer.Split(run.Get(kept) ?? "").Last.Text;
        (forBash ? ForBash(choices, last.Text, staying) : ForZsh(choices)).ToList().ForEach(run.Terminal.Out.WriteLine);
        return Task.CompletedTask;
    }

    /// <summary>Only of a store in a folder: Tab starts no silo, waits for no network and creates nothing.</summary>
    private static StoreListing? ReadNames(string[] words)
    {
        string? Flag(string name) => words.SkipWhile(word => word != name).ElementAtOrDefault(1)
            ?? words.FirstOrDefault(word => word.StartsWith(name + "=", StringComparison.Ordinal))?[(name.Length + 1)..];
        static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

        string? store = Flag("--store")
            ?? ((Flag("--connect") ?? Variable("DMINE_CONNECT")) is null ? Variable("DMINE_STORE") ?? EngineOptions.DefaultStore : null);
        return StoreListing.OfFolder(store);
    }

    /// <summary>Bash replaces only what follows a word's last <c>=</c> or <c>:</c>, and adds the quoting and a folder's slash.</summary>
    private static IEnumerable<string> ForBash(Choices choices, string word, string staying) =>
        choices.Candidates.Concat(choices.TakesPaths ? Paths.Starting(word[choices.Kept.Length..]) : [])
            .Select(each => $"{Kind(each)}\t{(choices.Kept + each.Text)[Math.Min(staying.Length, word.Length)..].TrimEnd('/')}");

    /// <summary>Zsh completes paths itself.</summary>
    private static IEnumerable<string> ForZsh(Choices choices) => choices.Candidates
        .Select(each => $"{Kind(each)}\t{ForDescribe(each.Text)}{(each.Description is "" ? "" : ":")}{each.Description}")
        .Prepend($"{(choices.TakesPaths ? "paths" : "words")}\t{choices.Kept}");

    private static string ForDescribe(string text) =>
        text.Replace("\\", "\\\\", StringComparison.Ordinal).Replace(":", "\\:", StringComparison.Ordinal);

    private static string Kind(Candidate candidate) => candidate.EndsWord ? "whole" : "part";
}
