using DistributedMining.Core.Serialization;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Has the silos read <c>s3://</c> paths, and then commits them as a client's rows would be.</summary>
[Stored("DistributedMining.Grains.Datasets.ReadObjectsOptions,DistributedMining.Grains")]
internal sealed record ReadObjectsOptions(
    [Stored("Paths")] string[] Paths,
    [Stored("Read")] ReadOptions Read,
    [Stored("ShardRows")] int? ShardRows,
    [Stored("Commit")] CommitOptions Commit) : JobOptions<LoadResult>
{
    /// <summary>Objects are grouped until a group has this many bytes. A shard ends where its group does.</summary>
    [Stored("GroupBytes")]
    public long GroupBytes { get; init; } = 128 << 20;

    /// <summary>For a temporary dataset whose rows will join others: how those were read.</summary>
    [Stored("EarlierHabits")]
    public ReadProfile? EarlierReadProfile { get; init; }

    internal override string Kind => "load";

    internal override bool Publishes => Commit.Publishes;

    internal override RowOutput? Published => Commit.Output;

    internal override void Validate()
    {
        Commit.Output?.Validate();
        Array.ForEach(Paths, path => ObjectPath.Parse(path));
        if (Read.Rejects is not null)
        {
            throw MiningException.Usage("`Rejects` works on local files only: silos write nothing outside S3. Download the files first.");
        }
    }
}

internal sealed class ReadObjectsDriver : JobDriver<ReadObjectsOptions, LoadResult>
{
    protected override async Task<LoadResult> RunAsync(ReadObjectsOptions options, JobContext job)
    {
        RowOutput output = options.Commit.Output ?? new RowOutput();
        bool committed = output.As is { } name && output.Mode == WriteMode.Create
            && job.Catalog.Find(name)?.Operations.Contains(job.Scope.Id) == true;
        var task = new ReadObjectsTask(options.Read, options.ShardRows, committed ? null : Publisher.TargetOf(job.Catalog, output))
        {
            ReadProfile = Publisher.ReadProfileOf(job.Catalog, output) ?? options.EarlierReadProfile,
        };
        ObjectGroup[] groups = await job.StepAsync("list", () => Task.FromResult(Group(job, options)));
        job.Phase("reading", 0, 0.7);
        GroupRows[] parts = [.. await job.StepAsync("read", () => job.MapAsync(task, groups))];

        // Types are dataset-wide: a group that saw a narrower one is read again.
        Schema schema = Unify(parts);
        int[] stale = [.. Enumerable.Range(0, parts.Length).Where(part => !parts[part].Schema.IsSameAs(schema))];
        job.Phase("reading again with wider types", 0.7, 0.8);
        GroupRows[] again = await job.StepAsync(
            "widen", () => job.MapAsync(task with { Target = schema }, [.. stale.Select(part => groups[part])]));
        foreach ((int part, GroupRows rows) in stale.Zip(again))
        {
            parts[part] = rows;
        }

        foreach (string warning in parts.SelectMany(part => part.Warnings).Distinct().Take(50))
        {
            job.Warn(warning);
        }

        job.Source = job.ToDataset(schema, parts.SelectMany(part => part.Segments)).Table;
        ReadProfile readProfile = parts.Aggregate(ReadProfile.None, (all, part) => all.Merge(part.ReadProfile));
        long rowsRead = job.Source.RowCount;
        await JobPipeline.FilterAsync(job, options.Commit);
        GroupRows telling = Array.Find(parts, part => part.IsRemarkable) ?? parts[0];
        LoadResult result = await CommitDriver.CommitAsync(options.Commit, job, rowsRead, readProfile);
        return result with { Guesses = telling.Guesses, AreGuessesRemarkable = telling.IsRemarkable };
    }

    private static ObjectGroup[] Group(JobContext job, ReadObjectsOptions options)
    {
        List<List<ObjectFile>> groups = [];
        long bytes = options.GroupBytes;
        foreach (ObjectFile file in ObjectFiles.Expand(job.Runtime.Site, options.Paths, options.Read))
        {
            if (groups.Count == 0 || (bytes >= options.GroupBytes && file.Length > 0))
            {
                groups.Add([]);
                bytes = 0;
            }

            groups[^1].Add(file);
            bytes += file.Length;
        }

        return [.. groups.Select(files => new ObjectGroup([.. files]))];
    }

    private static Schema Unify(GroupRows[] parts) => new(parts
        .SelectMany(part => part.Schema.Fields.Zip(part.Filled))
        .GroupBy(column => Names.Fold(column.First.Name))
        .Select(namesakes => namesakes.Where(column => column.Second).DefaultIfEmpty(namesakes.First())
            .Select(column => column.First).Aggregate(Widen)
            with
        { Name = namesakes.First().First.Name }));

    private static Field Widen(Field a, Field b) => (a.Type, b.Type) switch
    {
        _ when a.HasTypeOf(b) => a.ExactType == b.ExactType ? a : a with { FileType = null },
        _ when a.IsNumeric && b.IsNumeric => new Field(a.Name, TypeRules.Common(DataType.Double, [a.DataType, b.DataType])),
        (ColumnType.Date or ColumnType.Timestamp, ColumnType.Date or ColumnType.Timestamp) =>
            new Field(a.Name, TypeRules.Common(DataType.Timestamp, [a.DataType, b.DataType])),
        (ColumnType.Json or ColumnType.Vector, _) or (_, ColumnType.Json or ColumnType.Vector) => new Field(a.Name, ColumnType.Json),
        _ => new Field(a.Name, TypeRules.Common(DataType.Text, [a.DataType, b.DataType])),
    };
}
