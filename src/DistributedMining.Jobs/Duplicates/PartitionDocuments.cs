using System.Text;
using DistributedMining.Core;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>
/// One partition's documents, for one task. Rows count from the partition's first, and its shard is opened at first need.
/// </summary>
internal sealed class PartitionDocuments(SearchPlan search, DocumentPartition partition, TaskContext context)
{
    private const int ExcerptCharacters = 100, BytesPerTextByte = 48, UnreservedTextBytes = 1 << 16;

    private readonly DocumentTable table = search.TableOf(partition);
    private readonly MemoryReservation memory = new(context, search.Measure.Shingle.ByCharacter ? BytesPerTextByte : BytesPerTextByte / 3);
    private ShardRows? shardRows;
    private Column[]? contents;

    public DocumentComparer Comparer { get; } = search.Measure.NewComparer(search.TableOf(partition).Content.Dimension);

    public bool HasTexts => table.Content.Type != ColumnType.Vector;

    private ShardRows Rows => shardRows ??= context.Open(partition.Shard);

    private Column[] Contents => contents ??= Array.ConvertAll(table.Contents, column => column.Read(Rows));

    /// <summary>Null for vectors.</summary>
    private DocumentReader? Texts => field ??= HasTexts ? new DocumentReader(search.Measure.Form, [.. Contents.Cast<TextColumn>()]) : null;

    /// <summary>Has <see cref="Comparer"/> take up a row; false if it is empty.</summary>
    public bool Load(int row)
    {
        context.Cancellation.ThrowIfCancellationRequested();
        memory.GrowTo((Texts?.StoredBytes(partition.Start + row, 1) ?? 0) - UnreservedTextBytes);
        try
        {
            return Texts is { IsPlain: false } texts
                ? Comparer.Load(texts.Join(partition.Start + row))
                : Comparer.Load(Contents[0], partition.Start + row);
        }
        catch (NotFiniteNumberException)
        {
            string id = FormattableString.Invariant($"{table.Id.Field.Name} {Ids([row]).GetValue(0)}");
            throw MiningException.BadInput(
                $"The vector in '{table.Content.Name}' holds NaN or an infinity in the row with {id}. "
                + "Mend it, or leave it out with `Where`.");
        }
    }

    /// <summary>It is valid until another row is read.</summary>
    public ReadOnlySpan<byte> TextOf(int row) => Texts![partition.Start + row];

    /// <summary>Has <see cref="Comparer"/> take up a text of another partition.</summary>
    public ReadOnlySpan<byte> FeaturesOf(ReadOnlyMemory<byte> text)
    {
        memory.GrowTo(text.Length - UnreservedTextBytes);
        Comparer.Load(text);
        return Comparer.Features;
    }

    public Column Ids(int[] rows) => table.Id.Take(Rows, Array.ConvertAll(rows, row => partition.Start + row));

    /// <summary>A row's position in the job's source.</summary>
    public long PositionOf(int row) =>
        table.Position is { } column
            ? ((IntegerColumn)column.Read(Rows))[partition.Start + row]
            : partition.Shard.FirstRow + partition.Start + row;

    /// <summary>Adds a document's id, and the start of its text on one line.</summary>
    public ScoredDocument Describe(ScoredDocument leader) => leader with
    {
        Id = Ids([Doc.Row(leader.Doc)]).GetValue(0),
        Excerpt = HasTexts ? Excerpt(TextOf(Doc.Row(leader.Doc))) : null,
    };

    public static string Excerpt(ReadOnlySpan<byte> text)
    {
        var line = new StringBuilder();
        for (int used; !text.IsEmpty && line.Length < ExcerptCharacters; text = text[used..])
        {
            Rune.DecodeFromUtf8(text, out Rune character, out used);
            bool isSpace = Rune.IsWhiteSpace(character) || Rune.IsControl(character);
            line.Append(!isSpace ? character.ToString() : line.Length > 0 && line[^1] != ' ' ? " " : "");
        }

        return line.ToString().TrimEnd() + (text.IsEmpty ? "" : "...");
    }
}
