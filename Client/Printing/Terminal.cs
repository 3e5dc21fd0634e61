using System.Text;
using System.Text.Json;
using DistributedMining.Core;

namespace DistributedMining.Client.Printing;

/// <summary>Standard output for results, and standard error for progress, notices and errors.</summary>
internal sealed class Terminal
{
    private static readonly UTF8Encoding Utf8 = new(encoderShouldEmitUTF8Identifier: false);
    private readonly ProgressBar? bar;

    public Terminal(Stream output, Stream error, bool showsProgress = false)
    {
        Output = output;
        Out = new StreamWriter(output, Utf8, 1 << 16) { NewLine = "\n" };
        Error = new StreamWriter(error, Utf8) { NewLine = "\n", AutoFlush = true };
        ErrorStream = error;
        bar = showsProgress ? new ProgressBar(Error) : null;
    }

    public Stream Output { get; }

    public Stream ErrorStream { get; }

    public TextWriter Out { get; }

    public TextWriter Error { get; }

    public IProgress<JobProgress>? Progress => bar;

    /// <summary>Whether the process ends with the command.</summary>
    public bool EndsProcess { get; private init; }

    /// <summary>Whether a person reads the output, so that control characters in it must not reach the screen.</summary>
    public bool IsScreen { get; private init; }

    /// <summary>Whether the command runs in the shell, which has standard input to itself.</summary>
    public bool IsInShell { get; private init; }

    /// <summary>What Ctrl-C does, if it is not to interrupt the process's command.</summary>
    public Action? OnInterrupt { get; set; }

    public static Terminal OfProcess() =>
        new(Console.OpenStandardOutput(), Console.OpenStandardError(), showsProgress: !Console.IsErrorRedirected)
        {
            EndsProcess = true,
            IsScreen = !Console.IsOutputRedirected,
        };

    /// <summary>The same streams, for one command of the shell.</summary>
    public Terminal InShell() => new(Output, ErrorStream, showsProgress: bar is not null) { IsScreen = IsScreen, IsInShell = true };

    public void CheckInput(string path) => UsageRules.Check(
        (IsInShell && path == "-", "The shell reads its commands from standard input. Name a file, or run this command outside it."));

    public void Notice(string text)
    {
        Flush();
        Error.WriteLine(TerminalText.Printable(OptionNames.AsFlags(text), keepLines: true));
    }

    public void Fail(JobError error, bool json, string? trace)
    {
        string hint = error.Code == ErrorCodes.Internal && trace is null ? " --verbose shows where it happened." : "";
        error = error with { Message = OptionNames.AsFlags(error.Message) + hint };
        Notice($"error: {error.Message}{(trace is null ? "" : "\n" + trace)}");
        if (json)
        {
            Out.WriteLine(JsonSerializer.Serialize(new { error }, ResultJson.Options));
        }
    }

    /// <summary>Returns the writer's notices.</summary>
    public IReadOnlyList<string> WriteCsv(TableRows rows, WriteOptions options, CancellationToken cancellation)
    {
        Flush();
        rows = IsScreen ? rows.WithTexts(text => TerminalText.Printable(text, keepLines: true)) : rows;
        return rows.WriteTo(Output, "csv", options, cancellation);
    }

    /// <summary>Clears the progress bar and sends what is buffered.</summary>
    public void Flush()
    {
        bar?.Clear();
        Out.Flush();
    }
}
