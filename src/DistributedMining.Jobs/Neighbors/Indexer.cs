using System.IO.Hashing;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Jobs.Neighbors;

internal sealed record TunedIndex(StoredIndex Stored, Tuning Tuning);

/// <summary>What a named dataset's index was trained on.</summary>
/// <param name="Shards">How many of the first shards.</param>
/// <param name="Id">As <see cref="IndexRecord.TrainingId"/>.</param>
/// <param name="Checksum">As <see cref="IndexRecord.TrainingChecksum"/>.</param>
internal sealed record Training(int Shards, string? Id, ulong? Checksum = null);

/// <summary>Finds or builds a table's index, and the effort that gives the recall asked for.</summary>
internal sealed class Indexer(JobContext job, Searcher searcher, SearchSettings settings)
{
    /// <summary>How far a job that needs an index has come once it has one.</summary>
    public const double Ready = 0.5;

    // The most rows that tuning takes for queries. They have no part in placing the centres, which would flatter the recall.
    private const int HeldOutRows = 8000;
    private const int TunedBits = 24, MaxQueryValues = 1 << 21;

    // The multiplications that the exact search of a sample of the queries should stay within: about a tenth of a second on two cores.
    private const double VerificationWork = 1L << 34;

    private StoredTable Table => searcher.Table;

    private SearchFeatures Features => searcher.Features;

    private QueryReader OwnReader => new(Features.Space, Features.Missing);

    /// <summary>Gives the searcher the index that the settings call for, if they call for one.</summary>
    /// <param name="k">How many neighbours each query gets.</param>
    /// <param name="queries">Null if the table's own rows are the queries.</param>
    public async Task PrepareAsync(int k, QueryFeed? queries)
    {
        if (settings.Method == SearchMethod.Exact)
        {
            return;
        }

        Dataset source = job.Request.Source!;
        IndexRecord? record = source.Table.Key == Table.Key ? IndexRecord.Of(source.Properties) : null;
        record = record?.Name == NameOf(settings, Features) ? record : null;
        StoredIndex stored = await OpenAsync(record?.Training);
        bool fits =
            record?.OnQueries is not null && (record.K, record.Recall, record.Settings.Metric) == (k, settings.Recall, settings.Metric);
        if (record?.OnQueries is not null && !fits)
        {
            job.Warn(
                FormattableString.Invariant($"The index was tuned on your queries for `K = {record.K}` and `Recall = {record.Recall}`. ")
                + "This search starts from a tuning on the dataset's own rows; run index with `Queries` again to change that.");
        }

        Tuning tuning = fits ? record!.OnQueries! : await TuneAsync(stored, k);
        if (queries is { Table.RowCount: > 0 } && tuning.Effort is { } effort)
        {
            Tuning verified = await VerifyAsync(stored, k, effort, queries);
            tuning = verified is { Effort: not null, Recall.Queries: 0 } ? tuning : verified;
        }

        searcher.Index = new TunedIndex(stored, tuning);
    }

    /// <summary>Says what an index depends on, besides the rows.</summary>
    public static string NameOf(SearchSettings settings, SearchFeatures features) => settings.Method == SearchMethod.Ivf
        ? FormattableString.Invariant($"cells 1 {settings.Seed} {features.Name}")
        : FormattableString.Invariant($"simhash 1 {settings.Seed} {settings.Bits} {settings.Tables} {features.Name}");

    /// <param name="training">That of a named dataset's index; null for this table's own index.</param>
    public async Task<StoredIndex> OpenAsync(Training? training)
    {
        (INeighborIndex index, string name) = await FindOrTrainAsync(training, copyTo: null);

        // If the training's file was lost after rows changed, the new one is another, and needs parts of its own.
        name += training?.Checksum is { } expected && ChecksumOf(index) is var actual && actual != expected ? $" {actual:x}" : "";
        return new StoredIndex(index, name, training is null ? Table.Key : null);
    }

    /// <summary>Stores what the training gave beside the first shard of the next version, and says how to find it there.</summary>
    public async Task<Training> KeepTrainingAsync(Training training, string firstShard)
    {
        (INeighborIndex index, _) = await FindOrTrainAsync(training, copyTo: firstShard);
        return training with
        {
            Id = training.Id ?? Table.Shards[training.Shards - 1].Key,
            Checksum = training.Checksum
            ?? ChecksumOf(index)
        };
    }

    /// <summary>Returns the size of the shards' parts.</summary>
    public async Task<long> EncodeAsync(StoredIndex stored, Shard[] shards)
    {
        job.Phase("building the index", 0.1, 0.3);
        return (await job.MapAsync(new EncodeTask(searcher.Searched, stored), shards)).Sum();
    }

    /// <summary>Tunes on rows of the table, once for each version of it.</summary>
    public Task<Tuning> TuneAsync(StoredIndex stored, int k) => job.DerivedAsync(
        Table.Key,
        FormattableString.Invariant($"tuning 1 {k} {settings.Recall} {(int)settings.Metric} {stored.Name}"),
        () => TuneAsync(stored, k, Table, OwnReader));

    /// <summary>Chooses the effort on half of a sample of the queries, and measures its recall on the other half.</summary>
    public async Task<Tuning> TuneAsync(StoredIndex stored, int k, StoredTable queries, QueryReader reader)
    {
        await EncodeAsync(stored, Table.Shards);
        job.Phase("tuning the index", 0.3, Ready);
        bool areOwn = queries.Key == Table.Key;
        int wanted = SampleSize(k);
        QueryPoints drawn = await DrawAsync(reader, queries.Shards, 0, Math.Min(areOwn ? 0.5 : 1, 2.0 * wanted / queries.RowCount));
        if (drawn.Count < 2 || searcher.Rows < 2)
        {
            return Tuning.Exact;
        }

        int? effort = settings.Bits;
        effort ??= await Tuning.LeastEffortAsync(
            stored.Index.Efforts(searcher.Rows, k), stored.Index.Stride, settings.Recall, await GaugeAsync(0));
        return effort is null ? Tuning.Exact : new Tuning(effort, await (await GaugeAsync(1))(effort.Value));

        async Task<Func<int, Task<Recall>>> GaugeAsync(int half)
        {
            QueryPoints some = drawn.Take([.. Enumerable.Range(0, drawn.Count).Where(place => place % 2 == half)]);
            NeighborLists truth = await searcher.SearchAsync(some, k, areOwn, null, null);
            return async tried => Recall.Of(await searcher.SearchAsync(some, k, areOwn, stored, tried), truth);
        }
    }

    private static ulong ChecksumOf(INeighborIndex index) => XxHash3.HashToUInt64(Codec.Encode(index));

    private async Task<(INeighborIndex Index, string Name)> FindOrTrainAsync(Training? training, string? copyTo)
    {
        Shard[] trained = Table.Shards[..(training?.Shards ?? Table.ShardCount)];
        string name = $"{NameOf(settings, Features)} through {training?.Id ?? trained[^1].Key}";
        job.Phase("training the index", 0.02, 0.1);
        if (settings.Method == SearchMethod.Ivf)
        {
            return (await FindAsync(() => TrainAsync(trained)), name);
        }

        double[] origin =
            settings.Metric == NeighborMetric.Cosine ? new double[Features.Means.Length] : await FindAsync(() => CenterAsync(trained));
        return (new HyperplaneIndex(origin, settings.Bits ?? TunedBits, settings.Tables, settings.Seed), name);

        async Task<T> FindAsync<T>(Func<Task<T>> train)
            where T : class
        {
            T found = await job.DerivedAsync(training is null ? Table.Key : trained[0].Key, name, train);
            return copyTo is null ? found : await job.DerivedAsync(copyTo, name, () => Task.FromResult(found));
        }
    }

    private int SampleSize(int k) => Math.Min(Tuning.QueriesFor(k), Math.Max(500, MaxQueryValues / Features.Space.Dimension));

    /// <summary>
    /// Measures an effort's recall on a sample of the job's own queries, which may be unlike those that it was tuned on, and raises it
    /// if it falls short. The outcome is kept with the queries, so a repeated search does not pay for it again.
    /// </summary>
    private Task<Tuning> VerifyAsync(StoredIndex stored, int k, int effort, QueryFeed queries)
    {
        string columns = string.Join(' ', queries.Reader.Space.Fields.Select(field => queries.Table.Schema.IndexOf(field.Name)));
        string search = FormattableString.Invariant($"{k} {settings.Recall} {(int)settings.Metric} {effort} {(int)queries.Reader.Missing}");
        return job.DerivedAsync(
            queries.Table.Key,
            $"recall 1 {search} from {columns} in {Table.Key} {stored.Name}",
            () => MeasureOnQueriesAsync(stored, k, effort, queries));
    }

    /// <summary>The recall counts no queries if none of those sampled has a point.</summary>
    private async Task<Tuning> MeasureOnQueriesAsync(StoredIndex stored, int k, int effort, QueryFeed queries)
    {
        job.Phase("measuring the recall", job.Progress.Fraction, Ready);
        double affordable = VerificationWork / searcher.Rows / Features.Space.Dimension;
        double share = Math.Clamp(affordable, SampleSize(k) / 4.0, SampleSize(k)) / queries.Table.RowCount;
        QueryPoints sample = await DrawAsync(queries.Reader, queries.Table.Shards, 0, share);
        while (share < 1 && 2 * sample.Count < SampleSize(k) / 4)
        {
            // Most of the queries were dropped for their missing values.
            share *= 4;
            sample = await DrawAsync(queries.Reader, queries.Table.Shards, 0, share);
        }

        if (sample.Count == 0)
        {
            return new Tuning(effort, new Recall(0, 0, Queries: 0));
        }

        NeighborLists truth = await searcher.SearchAsync(sample, k, skipOwnRows: false, null, null);
        Dictionary<int, Recall> recalls = [];
        Recall recall = await MeasureAsync(effort);
        if (recall.Mean >= settings.Recall || settings.Bits is not null)
        {
            return new Tuning(effort, recall);
        }

        int[] harder = [.. stored.Index.Efforts(searcher.Rows, k).SkipWhile(tried => tried != effort).Skip(1)];
        int? enough = await Tuning.LeastEffortAsync(harder, stored.Index.Stride, settings.Recall, MeasureAsync);
        return enough is null ? Tuning.Exact : new Tuning(enough, recalls[enough.Value]);

        async Task<Recall> MeasureAsync(int tried)
        {
            var measured = Recall.Of(await searcher.SearchAsync(sample, k, skipOwnRows: false, stored, tried), truth);

            // A recall measured on every query has no sampling error.
            return recalls[tried] = share >= 1 ? measured with { StandardError = 0 } : measured;
        }
    }

    private async Task<CellIndex> TrainAsync(Shard[] trained)
    {
        int cells = CellIndex.CellsFor(trained.Sum(shard => (long)shard.Rows), Features.Space.Dimension);
        Matrix sample = await SampleAsync(trained, cells * CellIndex.SamplePerCell);
        return await job.ComputeAsync(context =>
        {
            context.Reserve((10L * sample.Values.Length) + (sample.Count * (cells / 4L)));
            return CellIndex.Train(sample, cells, settings.Seed, context);
        });
    }

    /// <summary>The mean of a sample, which an append leaves as it is.</summary>
    private async Task<double[]> CenterAsync(Shard[] trained)
    {
        Matrix sample = await SampleAsync(trained, 2000);
        double[] mean = new double[sample.Dimension];
        for (int point = 0; point < sample.Count; point++)
        {
            VectorMath.AddScaled(mean, sample[point], 1.0 / sample.Count);
        }

        return mean;
    }

    private async Task<Matrix> SampleAsync(Shard[] trained, int size)
    {
        double rows = trained.Sum(shard => (long)shard.Rows), heldOut = Math.Min(0.5, HeldOutRows / rows);
        QueryPoints sample = await DrawAsync(OwnReader, trained, heldOut, heldOut + (size / rows));

        // Only a handful of rows have a point if none was drawn.
        return (sample.Count > 0 ? sample : await DrawAsync(OwnReader, trained, 0, 1)).Points;
    }

    private async Task<QueryPoints> DrawAsync(QueryReader reader, Shard[] shards, double from, double to)
    {
        QueryPoints[] parts = await job.MapAsync(new DrawQueriesTask(reader, settings.Seed, from, to), shards);
        return new QueryPoints(
            new Matrix(reader.Space.Dimension, [.. parts.SelectMany(part => part.Points.Values)]),
            [.. parts.SelectMany(part => part.Rows)]);
    }
}
