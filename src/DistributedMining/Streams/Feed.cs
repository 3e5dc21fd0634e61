using System.Collections.Concurrent;
using DistributedMining.Core;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Streams;
using DistributedMining.Grains;
using DistributedMining.Grains.Streams;
using DistributedMining.Jobs.Streams;
using DistributedMining.Storage;

namespace DistributedMining.Streams;

/// <summary>
/// One producer. A thread reads and checks rows while the last ones are being committed. A live source's rows go to the grain as they
/// come; any other's wait in the store until all have been checked, and then go in one commit.
/// </summary>
internal sealed class Feed(MiningClient client, StreamEntry stream, FeedOptions options, IProgress<FeedResult>? progress)
{
    private static readonly TimeSpan BusyPause = TimeSpan.FromMilliseconds(20);

    private readonly string id = options.BatchId ?? Ids.New();
    private readonly ConcurrentQueue<string> warnings = new();
    private readonly RowQueue queue = new();
    private FeedResult result = new();
    private RowValidator? gate;
    private ReadProfile? earlierReadProfile;
    private volatile FeedReader? reader;
    private volatile string[] notices = [];
    private long knownChanges, takenBefore, sent;

    // Null before the first receipt, as an earlier feed has told of what it found.
    private double? dependence;

    private bool IsBatchId => options.BatchId is not null;

    /// <summary>How rows that come as batches were once read, if they were.</summary>
    public ReadProfile ReadProfileOfRows { get; set; } = ReadProfile.None;

    public bool IsReference { get; init; }

    public Task<FeedResult> FromFilesAsync(IReadOnlyList<SourceFile> files, CancellationToken cancellation) => RunAsync(
        files,
        isLive: files is [{ IsPipe: true }],
        (gate, stop) =>
        {
            var context = new ReadContext(
                client.Session.Threads, Note, stop)
            { Progress = options.OnReading, ReadProfile = earlierReadProfile };
            reader = new FeedReader(options.Read, context, gate);
            reader.Read(files);
        },
        cancellation);

    public Task<FeedResult> FromBatchesAsync(
        string source, Func<CancellationToken, IEnumerable<Batch>> batches, bool isLive, CancellationToken cancellation) => RunAsync(
        [],
        isLive,
        (gate, stop) =>
        {
            foreach (Batch batch in batches(stop))
            {
                // A dataset's batch lies in a mapped file, which is closed before the rows are sent.
                gate.Add(source, isLive || batch.Columns.Length == 1 ? batch : batch.Take([.. Enumerable.Range(0, batch.RowCount)]));
            }
        },
        cancellation);

    private void Note(string warning) => (options.OnWarning ?? warnings.Enqueue)(warning);

    private async Task<FeedResult> RunAsync(
        IReadOnlyList<SourceFile> files, bool isLive, Action<RowValidator, CancellationToken> read, CancellationToken cancellation)
    {
        UsageRules.Check((options.BatchId is "", "`BatchId` can't be empty."));
        client.StartSilo();
        StreamRecord record = await Task.Run(() => stream.Read(client.Session.Store, client.Session.Catalog), cancellation)
            .ConfigureAwait(false);
        (knownChanges, takenBefore) = (record.Miner?.ChangeCount ?? 0, record.RowsOf(id, IsBatchId));
        earlierReadProfile = record.ReadProfile;
        Absorb(FeedReceipt.Of(record.Miner, knownChanges, 0));
        if (takenBefore == StreamRecord.Whole)
        {
            return result;
        }

        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        CancellationToken stopping = stop.Token;
        var rejects = new RejectLog(options.Read.Rejects, files);
        gate = new RowValidator(stream.Options, record.Miner?.Kept, rejects, queue.Add, Note)
        {
            Where = options.Where,
            TimeZone = options.TimeZone,
            Notify = notice => notices = [.. notices.Union([notice])],
        };
        // A read from a silent pipe can't be interrupted, so after a failure the thread is left behind.
        Task reading = Task.Factory.StartNew(Read, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        try
        {
            await (isLive ? SendLiveAsync(reading, cancellation) : SendWholeAsync(reading, cancellation)).ConfigureAwait(false);
            return result with { RowsRejected = gate.RejectCount, Notices = notices, Warnings = [.. warnings] };
        }
        catch (MiningException error) when (isLive && sent > 0 && error.Code == ErrorCodes.BadInput)
        {
            throw new MiningException(error.Code, $"{error.Message} The stream keeps the {Display.Count(sent, "row")} before that.", error);
        }
        finally
        {
            queue.Close();
            await stop.CancelAsync().ConfigureAwait(false);
            reading.Ignore();
            gate.Close();
        }

        void Read()
        {
            try
            {
                read(gate, stopping);
                gate.Finish();
            }
            finally
            {
                queue.Close();
            }
        }
    }

    private async Task SendLiveAsync(Task reading, CancellationToken cancellation)
    {
        while (await queue.TakeAsync(cancellation).ConfigureAwait(false) is [_, ..] pieces)
        {
            long count = pieces.Sum(piece => (long)piece.Count);
            if (sent + count > takenBefore)
            {
                await CommitAsync(Request() with { Offset = sent, Rows = pieces }, count, cancellation).ConfigureAwait(false);
            }
            else
            {
                sent += count;
            }
        }

        await reading.ConfigureAwait(false);
    }

    private async Task SendWholeAsync(Task reading, CancellationToken cancellation)
    {
        List<StreamRows> held = [];
        List<string> staged = [];
        string? folder = null;
        long count = 0;
        try
        {
            while (await queue.TakeAsync(cancellation).ConfigureAwait(false) is [_, ..] pieces)
            {
                count += pieces.Sum(piece => (long)piece.Count);
                if (held.Count > 0 && held.Concat(pieces).Sum(piece => piece.Bytes) > Envelope.ChunkBytes)
                {
                    staged.Add(StoreLayout.NewKey(folder ??= client.Leases.NewFolder(lasting: false)));
                    byte[] bytes = Core.Serialization.Codec.Encode(held.ToArray());
                    await Task.Run(() => Checksummed.Put(client.Session.Store, staged[^1], bytes), cancellation)
                        .ConfigureAwait(false);
                    held.Clear();
                }

                held.AddRange(pieces);
            }

            await reading.ConfigureAwait(false);
            await CommitAsync(Request() with { Staged = [.. staged], Rows = [.. held], IsWhole = true }, count, cancellation)
                .ConfigureAwait(false);
        }
        finally
        {
            await (folder is null ? Task.CompletedTask : Task.Run(() => client.Leases.DiscardFolder(folder), CancellationToken.None))
                .ConfigureAwait(false);
        }
    }

    private FeedRequest Request() => new(stream, id, IsBatchId, knownChanges)
    {
        ReadProfile = reader?.ReadProfile ?? ReadProfileOfRows,
        IsReference = IsReference,
    };

    private async Task CommitAsync(FeedRequest request, long count, CancellationToken cancellation)
    {
        (string operation, Envelope envelope) = (Ids.New(), Envelope.Of(request));
        try
        {
            Envelope? receipt;
            while ((receipt = await client.Session.CallAsync(
                silos => silos.GetGrain<IStreamGrain>(stream.Id).FeedAsync(operation, envelope),
                " Showing the stream tells how many rows it has; a feed with `BatchId` can be repeated.",
                cancellation).ConfigureAwait(false)) is null)
            {
                await Task.Delay(BusyPause, cancellation).ConfigureAwait(false);
            }

            sent += count;
            Absorb(receipt.Open<FeedReceipt>());
            progress?.Report(result);
        }
        catch (OperationCanceledException) when (client.Session.GrainsAsync() is { IsCompletedSuccessfully: true } silos)
        {
            await silos.Result.GetGrain<IStreamGrain>(stream.Id).AbandonAsync(operation)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }
    }

    private void Absorb(FeedReceipt receipt)
    {
        if (receipt.Dependence > 1 && dependence == 1)
        {
            Note($"Neighbouring rows are alike, so the clusters' tests count about {Display.Whole((long)receipt.Dependence)} rows as one, "
                + "and a season may still be reported as a change. Create the stream with a reference: normal rows that cover the "
                + "seasons.");
        }

        dependence = receipt.Dependence;
        long found = Math.Max(0, receipt.ChangeCount - knownChanges);
        knownChanges += found;
        result = new FeedResult
        {
            RowsFed = Math.Max(0, sent - takenBefore),
            Repeated = takenBefore > 0,
            RowsRejected = gate?.RejectCount ?? 0,
            RowCount = receipt.RowCount,
            Phase = receipt.Phase,
            Features = receipt.Features,
            Weights = receipt.Weights,
            Means = receipt.Means,
            Changes = [.. result.Changes.Concat(receipt.NewChanges).TakeLast(StreamMiner.MaxChanges)],
            ChangeCount = result.ChangeCount + found,
            Notices = notices,
            Silos = Math.Max(result.Silos, receipt.Silos),
        };
    }
}
