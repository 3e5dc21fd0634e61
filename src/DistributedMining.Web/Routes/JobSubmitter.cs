using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using DistributedMining.Web.Hosting;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

/// <summary>
/// Submits jobs that outlive their requests, and bounds their number. Everything that answers for a job is in the store, so any silo
/// can; this class only keeps each job's lease alive, by which other processes tell that an embedded silo still runs it.
/// </summary>
internal sealed class JobSubmitter(MiningClient client, int maxOpen) : IAsyncDisposable
{
    private readonly ConcurrentDictionary<string, Task> followed = new();
    private readonly ConcurrentDictionary<string, bool> ofReaders = new();
    private readonly CancellationTokenSource closing = new();
    private int open;

    /// <summary>Returns the job's id once it is safely recorded.</summary>
    public async Task<string> SubmitAsync(JobKind kind, JsonObject body, ApiCall call)
    {
        MiningClient own = client.CreateScope();
        try
        {
            if (Interlocked.Increment(ref open) > maxOpen)
            {
                throw Problems.TooMany($"The server has {maxOpen} jobs under way already. Wait for one, or cancel one.");
            }

            var submission = new SubmitOptions { Detached = true, Note = JobNote.Of(body) };
            (Dataset? source, JobOptions options) = await kind.ReadAsync(body, own, call.Cancellation);
            call.CheckAccess(options);
            PreparedJob job = await own.Jobs.PrepareAsync(source, options, submission);
            // A job that has been sent must be followed, even if its client has left.
            await job.DetachAsync(closing.Token);
            if (!call.MayWrite)
            {
                ofReaders[job.Id] = true;
            }

            Task following = FollowAsync(own, job.Id, options);
            followed[job.Id] = following;
            _ = following.ContinueWith(_ => followed.TryRemove(job.Id, out Task? _), TaskScheduler.Default);
            return job.Id;
        }
        catch
        {
            Interlocked.Decrement(ref open);
            await own.DisposeAsync();
            throw;
        }
    }

    /// <summary>Whether a job is under way that the read-only token started here.</summary>
    public bool IsOfReader(string id) => ofReaders.ContainsKey(id);

    /// <summary>Completes once the submitter's own lease holds nothing of an ended job.</summary>
    public Task ForgottenAsync(string id) => followed.GetValueOrDefault(id) ?? Task.CompletedTask;

    public async ValueTask DisposeAsync()
    {
        await closing.CancelAsync();
        await Task.WhenAll(followed.Values).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task FollowAsync(MiningClient own, string id, JobOptions options)
    {
        // How the job ends is for whoever asks.
        Task watching = own.Jobs.WatchAsync(id, Timeout.InfiniteTimeSpan, closing.Token);
        await watching.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        ofReaders.TryRemove(id, out _);
        Interlocked.Decrement(ref open);
        await own.DisposeAsync();
        bool mayHaveReplaced = options.KeepsUnderAName() && options.Output is null or { Mode: WriteMode.Replace };
        if (mayHaveReplaced && !closing.IsCancellationRequested)
        {
            await own.SweepAsync();
        }
    }
}
