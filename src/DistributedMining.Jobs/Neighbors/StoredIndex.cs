using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Resources;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>An index, and where the shards' parts of it are stored.</summary>
/// <param name="Index">What the parts have in common. If it is null, a silo reads it from <see cref="TrainingFile"/>.</param>
/// <param name="Name">Says everything that they depend on.</param>
/// <param name="Owner">The table with whose end they go; null if each lasts as long as its shard.</param>
/// <param name="TrainingFile">The owner and the name of the derived value that the training gave.</param>
internal sealed record StoredIndex(INeighborIndex? Index, string Name, string? Owner, (string Owner, string Name) TrainingFile)
{
    /// <summary>The table's shards. Only the driver has them.</summary>
    [field: NonSerialized]
    public SearchGroup[] Groups { get; init; } = [];

    public bool HasGraph => Array.Exists(Groups, group => group.HasGraph);

    /// <summary>The files that a search reads.</summary>
    public IEnumerable<string> Keys => Groups.SelectMany(group => group.Shards.SelectMany(shard =>
        group.HasGraph
            ? [KeyOf(shard, PartName), KeyOf(shard, PointsName), KeyOf(shard, LinksName(group))]
            : new[] { KeyOf(shard, PartName) }));

    private string PartName => $"{Name} part";

    private string PointsName => $"graph points of {Name}";

    public INeighborIndex IndexOn(TaskContext context) => Index
        ?? context.FindDerived<CellIndex>(TrainingFile.Owner, TrainingFile.Name)
        ?? throw Checksummed.Missing(DerivedFiles.KeyOf(TrainingFile.Owner, TrainingFile.Name));

    /// <summary>The files that only building the graph needs.</summary>
    public IEnumerable<string> ForwardKeys(SearchGroup group) => group.Shards.Select(shard => KeyOf(shard, ForwardName(group)));

    public ReadOnlyMemory<byte> OpenPart(TaskContext context, SearchedSpace searched, Shard shard)
    {
        INeighborIndex index = IndexOn(context);
        ReadOnlyMemory<byte> part = Open(
            context, shard, PartName, index.BytesToEncode(shard.Rows),
            task => index.Encode(searched.Open(task, shard).Points, task.Cancellation));
        context.Summaries.Own(SummaryKind.Index, KeyOf(shard, PartName));
        return part;
    }

    /// <summary>A group's parts by cell. They are put together in memory, so a change of one shard writes only that shard's part.</summary>
    public CellLists OpenLists(TaskContext context, SearchedSpace searched, SearchGroup group) =>
        context.Shared($"{group.Id:x} {Name}", () =>
    {
        var index = (CellIndex)IndexOn(context);
        ReadOnlyMemory<byte>[] parts = Array.ConvertAll(group.Shards, shard => OpenPart(context, searched, shard));
        using TaskContext packing = context.Nested();
        packing.Reserve(CellLists.BytesFor(index, group.Shards.Sum(shard => (long)shard.Rows)));
        var lists = CellLists.Pack(index, parts);
        return (lists, lists.Bytes);
    });

    public ReadOnlyMemory<byte> OpenPoints(TaskContext context, SearchedSpace searched, Shard shard)
    {
        ReducedSpace space = ((CellIndex)IndexOn(context)).Space;
        return Open(context, shard, PointsName, GraphPoints.BytesToEncode(space, shard.Rows), task =>
            GraphPoints.Encode(space, searched.Open(task, shard).Points, task.Cancellation));
    }

    public GraphPoints OpenPoints(TaskContext context, SearchedSpace searched, SearchGroup group)
    {
        ReducedSpace space = ((CellIndex)IndexOn(context)).Space;
        return new(space, context.Own(
            new PinnedRows<short>(Array.ConvertAll(group.Shards, shard => OpenPoints(context, searched, shard)), space.Dimension)));
    }

    public PinnedRows<int> OpenLinks(TaskContext context, SearchedSpace searched, SearchGroup group) => context.Own(
        new PinnedRows<int>([.. group.Shards.Select((_, place) => OpenLinks(context, searched, group, place))], GraphBuilder.Degree));

    public ReadOnlyMemory<byte> OpenForward(TaskContext context, SearchedSpace searched, SearchGroup group, int place) =>
        Open(context, group.Shards[place], ForwardName(group), GraphBuilder.BytesFor(group.Shards[place].Rows),
            task => GraphBuilder.FindForward(
            (CellIndex)IndexOn(task), OpenLists(task, searched, group), OpenPoints(task, searched, group), place, task.Cancellation));

    public ReadOnlyMemory<byte> OpenLinks(TaskContext context, SearchedSpace searched, SearchGroup group, int place) =>
        Open(context, group.Shards[place], LinksName(group), GraphBuilder.BytesFor(group.Shards[place].Rows), task =>
            GraphBuilder.AddBackward([.. group.Shards.Select((_, other) => OpenForward(task, searched, group, other))], place));

    public bool HasLinks(IStore store, SearchGroup group) =>
        group.Shards.All(shard => store.Read(KeyOf(shard, LinksName(group)), 0, 1) is not null);

    private string ForwardName(SearchGroup group) => $"graph forward {group.Id:x} of {Name}";

    private string LinksName(SearchGroup group) => $"graph links {group.Id:x} of {Name}";

    private string KeyOf(Shard shard, string name) => DerivedFiles.KeyOf(Owner ?? shard.Key, $"{name} {shard.Key}");

    private ReadOnlyMemory<byte> Open(TaskContext context, Shard shard, string name, long bytesToBuild, Func<TaskContext, byte[]> build) =>
        context.DerivedBytes(Owner ?? shard.Key, $"{name} {shard.Key}", () =>
        {
            using TaskContext building = context.Nested();
            building.Reserve(bytesToBuild);
            return build(building);
        });
}

/// <summary>Sees that a shard has its part of an index, and gives that part's size.</summary>
internal sealed record EncodeTask(SearchedSpace Searched, StoredIndex Stored) : IShardTask<Shard, long>
{
    public long Run(Shard shard, TaskContext context) => Stored.OpenPart(context, Searched, shard).Length;
}

internal enum GraphPass
{
    Points,
    Forward,
    Links,
}

internal sealed record GroupMember(SearchGroup Group, int Place) : IShardInput
{
    public string Key => Group.Shards[Place].Key;
}

/// <summary>Sees that a shard has one of its files of a graph, and gives that file's size.</summary>
internal sealed record GraphTask(SearchedSpace Searched, StoredIndex Stored, GraphPass Pass) : IShardTask<GroupMember, long>
{
    public long Run(GroupMember member, TaskContext context) => Pass switch
    {
        GraphPass.Points => Stored.OpenPoints(context, Searched, member.Group.Shards[member.Place]).Length,
        GraphPass.Forward => Stored.OpenForward(context, Searched, member.Group, member.Place).Length,
        _ => Stored.OpenLinks(context, Searched, member.Group, member.Place).Length,
    };
}
