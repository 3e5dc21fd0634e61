using System.Text;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

/// <summary>Appends each change to a file or to standard output, as a line of JSON.</summary>
internal sealed class AlertWriter : IProgress<FeedResult>, IDisposable
{
    private readonly FileStream? file;
    private readonly ChangeFollower follower;

    public AlertWriter(string path, Terminal terminal)
    {
        try
        {
            // Without a buffer each line is one write, so that a reader never sees half of one.
            file = path == "-" ? null : new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw MiningException.BadInput($"Can't append the alerts to '{path}': {error.Message} Give --alerts another file.", error);
        }

        follower = new ChangeFollower(change =>
        {
            Stream target = file ?? terminal.Output;
            target.Write(Encoding.UTF8.GetBytes(ResultJson.Serialize(change) + "\n"));
            target.Flush();
        });
    }

    /// <summary>Is told of each commit too.</summary>
    public IProgress<FeedResult>? Next { get; set; }

    public string[] Warnings => follower.Missed == 0 ? []
        : [$"The alerts lack {Display.Count(follower.Missed, "change")}, as a commit keeps only its last 1,000. Feed such rows through a "
            + "pipe."];

    public void Report(FeedResult value)
    {
        follower.Follow(value);
        Next?.Report(value);
    }

    public void Dispose() => file?.Dispose();
}
