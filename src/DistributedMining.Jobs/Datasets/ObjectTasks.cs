using DistributedMining.Formats;
using DistributedMining.Formats.Reading;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Consecutive objects that one task reads.</summary>
internal sealed record ObjectGroup(ObjectFile[] Files) : IShardInput
{
    public string Key => Files[0].Path.ToString();
}

/// <summary>What a group of objects held. <paramref name="Filled"/> says for each column whether it has any value.</summary>
internal sealed record GroupRows(Schema Schema, bool[] Filled, SegmentFile[] Segments, string[] Warnings, string Guesses)
{
    /// <inheritdoc cref="ReadReport.IsRemarkable"/>
    public bool IsRemarkable { get; init; }

    /// <summary>What the dataset should remember of the group.</summary>
    public ReadProfile ReadProfile { get; init; } = ReadProfile.None;
}

internal sealed record ReadObjectsTask(ReadOptions Options, int? ShardRows, Schema? Target) : IShardTask<ObjectGroup, GroupRows>
{
    // The reader's chunks, a shard's rows and their compact form.
    private const long WorkingBytes = 96 << 20;

    /// <inheritdoc cref="ReadContext.ReadProfile"/>
    public ReadProfile? ReadProfile { get; init; }

    public GroupRows Run(ObjectGroup group, TaskContext context)
    {
        context.Reserve(Math.Min(context.WorkingMemory, WorkingBytes));
        List<string> warnings = [];
        using var shards = new ShardCutter(context.Store, context.Job.OutputFolder, ShardRows, threads: 1);
        var sink = new FilledColumns(shards);
        SourceFile[] files = [.. group.Files.Select(file => ObjectFiles.ToSource(context.Runtime.Site, file))];
        ReadReport report = SourceReader.Read(
            files, Options, sink, new ReadContext(1, warnings.Add, context.Cancellation)
            {
                Target = Target,
                ReadProfile = ReadProfile,
                MemoryBytes = context.WorkingMemory,
            });
        return new GroupRows(shards.Schema, sink.Filled, shards.Finish(), [.. warnings], report.Guesses)
        {
            IsRemarkable = report.IsRemarkable,
            ReadProfile = report.ReadProfile,
        };
    }

    private sealed class FilledColumns(IBatchSink next) : IBatchSink
    {
        public bool[] Filled { get; private set; } = [];

        public void Begin(Schema schema)
        {
            Filled = new bool[schema.Count];
            next.Begin(schema);
        }

        public void Add(Batch batch)
        {
            Filled = [.. Filled.Zip(batch.Columns, (filled, column) => filled || column.NullCount < column.Length)];
            next.Add(batch);
        }
    }
}

/// <summary>One object to write, from the rows from <paramref name="Start"/> up to <paramref name="End"/> of some shards.</summary>
internal sealed record ObjectPart(ObjectPath Path, Shard[] Shards, long Start, long End) : IShardInput
{
    public string Key => Shards.Length > 0 ? Shards[0].Key : Path.ToString();
}

/// <summary>Gives the writer's notices.</summary>
internal sealed record WriteObjectTask(Schema Schema, WriteOptions Options) : IShardTask<ObjectPart, string[]>
{
    public string[] Run(ObjectPart part, TaskContext context)
    {
        List<string> notices = [];
        ObjectFiles.Write(context.Runtime.Site, part.Path,
            stream => TableFile.WriteTo(stream, part.Path.Key, Schema, Rows(), Options, notices.Add));
        return [.. notices];

        IEnumerable<Batch> Rows()
        {
            foreach (Shard shard in part.Shards)
            {
                context.Cancellation.ThrowIfCancellationRequested();
                using TaskContext one = context.Nested();
                Batch rows = one.Open(shard).ToBatch();
                int start = (int)Math.Max(0, part.Start - shard.FirstRow), end = (int)Math.Min(shard.Rows, part.End - shard.FirstRow);
                yield return end - start == shard.Rows ? rows : Batch.Concat(Schema, [(rows, start, end - start)]);
            }
        }
    }
}
