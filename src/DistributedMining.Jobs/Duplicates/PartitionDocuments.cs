using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>One partition's documents and a comparer, for one task. Rows count from the partition's first.</summary>
internal sealed class PartitionDocuments
{
    private const int BytesPerTextByte = 48, UnreservedTextBytes = 1 << 16;

    private readonly DocumentPartition partition;
    private readonly DocumentTable table;
    private readonly DocumentRows rows;
    private readonly MemoryReservation memory;

    /// <param name="search">The job.</param>
    /// <param name="partition">The partition.</param>
    /// <param name="context">The task.</param>
    /// <param name="only">If they are known, the only rows that will be loaded or described.</param>
    public PartitionDocuments(SearchPlan search, DocumentPartition partition, TaskContext context, IEnumerable<int>? only = null)
    {
        (this.partition, table) = (partition, search.TableOf(partition));
        rows = new DocumentRows(
            table, search.Measure.Form, partition.Shard, context, only is null ? null : InShard([.. only.Distinct().Order()]));
        memory = new MemoryReservation(context, search.Measure.Shingle.ByCharacter ? BytesPerTextByte : BytesPerTextByte / 3);
        Comparer = search.Measure.NewComparer(table.Content.Dimension);
    }

    public DocumentComparer Comparer { get; }

    public bool HasTexts => rows.HasTexts;

    /// <summary>Stands for the loaded row's values in <see cref="DocumentTable.By"/>. Without such columns it is 0.</summary>
    public ulong Group { get; private set; }

    /// <summary>That of the loaded row's content within its group.</summary>
    public ContentHash Hash => Comparer.Hash is var hash && Group == 0 ? hash : new(RowRandom.Mix(hash.High ^ Group), hash.Low + Group);

    /// <summary>Gives a group buckets of its own.</summary>
    public static void MoveToGroup(Span<ulong> keys, ulong group)
    {
        foreach (ref ulong key in group == 0 ? [] : keys)
        {
            key = RowRandom.Mix(key ^ group);
        }
    }

    /// <summary>Has <see cref="Comparer"/> take up a row; false if it is empty.</summary>
    public bool Load(int row)
    {
        rows.ReserveFor(partition.Start + row, memory);
        Group = rows.GroupOf(partition.Start + row);
        int place = rows.PlaceOf(partition.Start + row);
        try
        {
            return HasTexts && !rows.Texts.IsPlain ? Comparer.Load(rows.Texts.Join(place)) : Comparer.Load(rows.Contents[0], place);
        }
        catch (NotFiniteNumberException)
        {
            string id = FormattableString.Invariant($"{table.Id.Field.Name} {IdOf(row)}");
            throw MiningException.BadInput(
                $"The vector in '{table.Content.Name}' holds NaN or an infinity in the row with {id}. "
                + "Mend it, or leave it out with `Where`.");
        }
    }

    /// <summary>The loaded row's bucket in every band.</summary>
    public void BandKeys(Span<ulong> keys)
    {
        Comparer.BandKeys(keys);
        MoveToGroup(keys, Group);
    }

    /// <summary>Writes the loaded row's vector, scaled to length 1.</summary>
    public void CopyUnitTo(Span<float> unit) => ((VectorCosineComparer)Comparer).CopyUnitTo(unit);

    /// <summary>It is valid until another row is read.</summary>
    public ReadOnlySpan<byte> TextOf(int row) => rows.TextOf(partition.Start + row);

    /// <summary>Has <see cref="Comparer"/> take up a text of another partition.</summary>
    public ReadOnlySpan<byte> FeaturesOf(ReadOnlyMemory<byte> text)
    {
        memory.GrowTo(text.Length - UnreservedTextBytes);
        Comparer.Load(text);
        return Comparer.Features;
    }

    public Column Ids(int[] own) => rows.Ids(InShard(own));

    public object? IdOf(int row) => rows.IdOf(partition.Start + row);

    /// <summary>The rows' <c>_row</c>.</summary>
    public IntegerColumn Numbers(int[] own) => (IntegerColumn)table.Number.Take(rows.Rows, InShard(own));

    /// <summary>A row's position in the job's source.</summary>
    public long PositionOf(int row) =>
        table.Position is { } column
            ? ((IntegerColumn)column.Read(rows.Rows))[partition.Start + row]
            : partition.Shard.FirstRow + partition.Start + row;

    /// <summary>Adds a document's id, and the start of its text on one line.</summary>
    public ScoredDocument Describe(ScoredDocument leader) => leader with
    {
        Id = IdOf(Doc.Row(leader.Doc)),
        Excerpt = HasTexts ? DocumentRows.Excerpt(TextOf(Doc.Row(leader.Doc))) : null,
    };

    private int[] InShard(int[] own) => Array.ConvertAll(own, row => partition.Start + row);
}
