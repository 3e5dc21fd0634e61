using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Shell;

/// <summary>Where the entries of a person come from.</summary>
internal interface ILineSource : IAsyncDisposable
{
    /// <summary>Null at the end of the input.</summary>
    Task<Entry?> ReadAsync();
}

/// <summary>For a terminal that can't be drawn on, or when the output goes to a file.</summary>
internal sealed class PlainLines(Terminal terminal) : ILineSource
{
    // Not Console.In, which edits lines itself and echoes them to standard output.
    private readonly TextReader input = OperatingSystem.IsWindows()
        ? Console.In
        : new StreamReader(new FileStream(new Microsoft.Win32.SafeHandles.SafeFileHandle(0, ownsHandle: false), FileAccess.Read, 0));

    public Task<Entry?> ReadAsync()
    {
        terminal.Error.Write(LineEditor.PromptText);
        Entry? entry = Entry.Read(input).Entry;
        terminal.Error.Write(entry is null ? "\n" : "");
        return Task.FromResult(entry);
    }

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;
}
