using DistributedMining.Client.Completion;
using DistributedMining.Client.Printing;
using PrettyPrompt;
using PrettyPrompt.Completion;
using PrettyPrompt.Consoles;
using PrettyPrompt.Documents;
using PrettyPrompt.Highlighting;

namespace DistributedMining.Client.Shell;

/// <summary>Editing over several lines, history and a completion menu, by PrettyPrompt with the keys of a shell.</summary>
internal sealed class LineEditor : PromptCallbacks, ILineSource
{
    public const string PromptText = "dmine> ";
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
    private static readonly KeyPress OpenMenu = new(new('\0', ConsoleKey.Spacebar, shift: false, alt: false, control: true));
    private static readonly KeyPress Nothing = new(new ConsoleKeyInfo('\0', ConsoleKey.F24, shift: false, alt: false, control: false));
    private readonly SystemConsole console = new();
    private readonly Completer completer;
    private readonly Prompt prompt;
    private Task<StoreListing>? names;
    private bool menuIsOpen;
    private (string Text, int Caret)? edit;
    private string entered = "";

    public LineEditor(MiningClient client, string? history)
    {
        // Once for each entry, and not for long: a cluster that is down must not freeze the keyboard.
        completer = new Completer(() => (names ??= client.ListAsync().WaitAsync(Patience)).GetAwaiter().GetResult());
        var keys = new KeyBindings(commitCompletion: new(new(ConsoleKey.Enter), new(ConsoleKey.Tab)));
        prompt = new Prompt(history, this, console, new PromptConfiguration(keys, PromptText));
    }

    public static bool IsUsable => !Console.IsOutputRedirected && Console.WindowWidth > 2 * PromptText.Length
        && (OperatingSystem.IsWindows() || Environment.GetEnvironmentVariable("TERM") is not (null or "" or "dumb"));

    public async Task<Entry?> ReadAsync()
    {
        (names, menuIsOpen) = (null, false);
        PromptResult result = await prompt.ReadLineAsync();
        return result is KeyPressCallbackResult ? null : new Entry(result.IsSuccess ? entered : "");
    }

    public async ValueTask DisposeAsync()
    {
        // A signal may end the shell in the middle of a line.
        console.SetModifyOtherKeys(false);
        await prompt.DisposeAsync();
    }

    protected override IEnumerable<(KeyPressPattern Pattern, KeyPressCallbackAsync Callback)> GetKeyPressCallbacks() =>
    [
        (new(ConsoleModifiers.Control, ConsoleKey.D),
            (text, _, _) => Task.FromResult(text.Length == 0 ? new KeyPressCallbackResult("", null) : null)),
    ];

    protected override Task<KeyPress> TransformKeyPressAsync(string text, int caret, KeyPress keyPress, CancellationToken cancellationToken)
    {
        (ConsoleKey key, ConsoleModifiers modifiers) = (keyPress.ConsoleKeyInfo.Key, keyPress.ConsoleKeyInfo.Modifiers);
        bool submits = key == ConsoleKey.Enter && modifiers is ConsoleModifiers.None or ConsoleModifiers.Control;
        // A menu stays open, unseen, when nothing matches any more.
        bool chooses = menuIsOpen && key is ConsoleKey.Enter or ConsoleKey.Tab && completer.InShell(text, caret).Candidates.Length > 0;
        if (submits && !chooses && new Entry(text).IsUnfinished)
        {
            edit = (text[..caret] + "\n" + text[caret..], caret + 1);
            return Task.FromResult(Nothing);
        }

        if (submits || (modifiers, key) is (ConsoleModifiers.Control, ConsoleKey.C))
        {
            // The editor saves what it shows.
            entered = text;
            edit = !chooses && History.WithoutSecrets(text) is string shown && shown != text ? (shown, shown.Length) : null;
        }

        return Task.FromResult(key == ConsoleKey.Tab && modifiers == 0 && !chooses ? Complete(text, caret) : keyPress);
    }

    protected override Task<(string Text, int Caret)> FormatInput(
        string text, int caret, KeyPress keyPress, CancellationToken cancellationToken)
    {
        ((string, int) next, edit) = (edit ?? (text, caret), null);
        return Task.FromResult(next);
    }

    protected override Task<bool> ShouldOpenCompletionWindowAsync(
        string text, int caret, KeyPress keyPress, CancellationToken cancellationToken) => Task.FromResult(false);

    protected override Task CompletionWindowOpenedAsync(string text, int caret, CancellationToken cancellationToken)
    {
        menuIsOpen = true;
        return Task.CompletedTask;
    }

    protected override Task CompletionWindowClosedAsync(string text, int caret, CancellationToken cancellationToken)
    {
        menuIsOpen = false;
        return Task.CompletedTask;
    }

    protected override Task<TextSpan> GetSpanToReplaceByCompletionAsync(string text, int caret, CancellationToken cancellationToken) =>
        Task.FromResult(TextSpan.FromBounds(completer.InShell(text, caret).Start, caret));

    protected override Task<IReadOnlyList<CompletionItem>> GetCompletionItemsAsync(
        string text, int caret, TextSpan spanToBeReplaced, CancellationToken cancellationToken) =>
        Task.FromResult<IReadOnlyList<CompletionItem>>([.. completer.InShell(text, caret).Candidates.Select(candidate => new CompletionItem(
            candidate.Text,
            getExtendedDescription: _ => Task.FromResult(new FormattedString(TerminalText.Printable(candidate.Description)))))]);

    /// <summary>Tab writes what all the candidates share, and shows them if that is nothing more.</summary>
    private KeyPress Complete(string text, int caret)
    {
        (int start, Candidate[] candidates) = completer.InShell(text, caret);
        string shared = candidates.Length == 0 ? "" : candidates.Select(candidate => candidate.Text)
            .Aggregate((one, other) => one[..one.AsSpan().CommonPrefixLength(other)]);
        if (candidates.Length > 1 && shared.Length <= caret - start)
        {
            return OpenMenu;
        }

        string written = shared + (candidates is [{ EndsWord: true }] && caret == text.Length ? " " : "");
        edit = candidates.Length == 0 ? null : (text[..start] + written + text[caret..], start + written.Length);
        return Nothing;
    }
}
