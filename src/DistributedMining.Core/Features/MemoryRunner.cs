using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>Rows at hand as a shard.</summary>
internal sealed class MemoryRows(Batch batch, long firstRow = 0, IWorkspace? workspace = null) : IRowSource
{
    private readonly Dictionary<string, object> kept = [];

    public Schema Schema => batch.Schema;

    public int RowCount => batch.RowCount;

    public CancellationToken Cancellation => workspace?.Cancellation ?? default;

    /// <summary>One row of one column.</summary>
    public static MemoryRows OfText(string text)
    {
        var column = new TextBuilder();
        column.Append(text);
        return new MemoryRows(new Batch(new Schema([new Field("text", ColumnType.Text)]), [column.Build()], 1));
    }

    public Column Column(int index) => batch.Columns[index];

    public long RowNumber(int row) => firstRow + row;

    public T? Take<T>(string name)
        where T : class => kept.Remove(name, out object? value) ? value as T : null;

    public void Keep(string name, object value, long bytes) => kept[name] = value;

    /// <summary>Whoever holds the rows has reserved for all the passes over them.</summary>
    public void Reserve(long bytes)
    {
    }

    public bool TryReserve(long bytes) => true;

    public void Release(long bytes)
    {
    }
}

/// <summary>Runs passes on the calling thread: every task that it returns is complete.</summary>
internal sealed class MemoryRunner(IReadOnlyList<IRowSource> shards, long seed) : IPassRunner
{
    public Schema Schema => shards[0].Schema;

    public long RowCount => shards.Sum(shard => (long)shard.RowCount);

    public int ShardCount => shards.Count;

    public long Seed => seed;

    public List<string> Warnings { get; } = [];

    public Task<T> ReduceAsync<T>(FeatureSpace space, IPass<T> pass)
        where T : ISummary<T> =>
            Task.FromResult(shards.Select(rows => PointShard.Run(rows, space, pass.Run)).Aggregate((a, b) => a.Merge(b)));

    public Task<T[]> ComputeAsync<T>(IWork<T> work, int parts = 1) =>
        Task.FromResult<T[]>([.. Enumerable.Range(0, parts).Select(part => work.Run(part, shards[0], shards))]);

    public T? Restore<T>(string name)
        where T : class => null;

    public void Checkpoint<T>(string name, T state)
    {
    }

    public void Report(string stage, double share)
    {
    }

    public void Warn(string message) => Warnings.Add(message);
}
