using System.Text;
using DistributedMining.Core.Sampling;
using DistributedMining.Core.Text;
using DistributedMining.Jobs.Sampling;

namespace DistributedMining.Jobs.Documents;

/// <summary>One shard's documents, for one task. The shard is opened at first need.</summary>
/// <param name="table">The table that has the shard.</param>
/// <param name="form">How a row's columns become its text.</param>
/// <param name="shard">The shard.</param>
/// <param name="context">The task.</param>
/// <param name="only">If they are known, the only rows whose contents will be asked for, in rising order.</param>
internal sealed class DocumentRows(DocumentTable table, TextForm form, Shard shard, TaskContext context, int[]? only = null)
{
    private const int ExcerptCharacters = 100, UnreservedTextBytes = 1 << 16;

    // Rows that are at most one in so many are copied out, so that the rest of the shard need not be read.
    private const int RowsPerCopiedRow = 16;

    private readonly int[]? copied = only?.Length <= shard.Rows / RowsPerCopiedRow ? only : null;

    public ShardRows Rows => field ??= context.Open(shard);

    /// <summary>The columns of the texts or the vectors. <see cref="PlaceOf"/> gives a row's place in them.</summary>
    public Column[] Contents => field ??= Array.ConvertAll(table.Contents, Read);

    public bool HasTexts => table.Content.Type != ColumnType.Vector;

    public DocumentReader Texts => field ??= new DocumentReader(form, [.. Contents.Cast<TextColumn>()]);

    private (RowKeys Keys, KeyHasher Hasher)[] Groups => field ??=
        [.. table.By.Select(
            (column, place) => (new RowKeys([column.Read(Rows)]), new KeyHasher(column.Field.Type, place, dayFirst: null)))];

    public int PlaceOf(int row) => copied is null ? row : Array.BinarySearch(copied, row);

    /// <summary>It is valid until another row is read.</summary>
    public ReadOnlySpan<byte> TextOf(int row) => Texts[PlaceOf(row)];

    /// <summary>Makes room to work on a row's text, if that is long.</summary>
    public void ReserveFor(int row, MemoryReservation memory) =>
        memory.GrowTo(HasTexts ? Texts.StoredBytes(PlaceOf(row), 1) - UnreservedTextBytes : 0);

    public Column Ids(int[] rows) => table.Id.Take(Rows, rows);

    public object? IdOf(int row) => Ids([row]).GetValue(0);

    /// <summary>A hash of a row's values in <see cref="DocumentTable.By"/>, whose types may differ between tables.</summary>
    public ulong GroupOf(int row)
    {
        ulong group = 0;
        foreach ((RowKeys keys, KeyHasher hasher) in Groups)
        {
            group += hasher.Hash(keys[row]);
        }

        return group;
    }

    /// <summary>The start of a text, on one line.</summary>
    public static string Excerpt(ReadOnlySpan<byte> text, int characters = ExcerptCharacters)
    {
        var line = new StringBuilder();
        for (int used; !text.IsEmpty && line.Length < characters; text = text[used..])
        {
            Rune.DecodeFromUtf8(text, out Rune character, out used);
            bool isSpace = Rune.IsWhiteSpace(character) || Rune.IsControl(character);
            line.Append(!isSpace ? character.ToString() : line.Length > 0 && line[^1] != ' ' ? " " : "");
        }

        return line.ToString().TrimEnd() + (text.IsEmpty ? "" : "...");
    }

    private Column Read(ColumnPick column)
    {
        Column values = copied is null ? column.Read(Rows) : column.Take(Rows, copied);
        context.Reserve(copied is null ? 0 : values.ByteCount);
        return values;
    }
}
