using DistributedMining.Core.Tables;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Storage.Segments;

/// <summary>One shard's file. A column is checked against its checksums when it is first asked for.</summary>
internal abstract class Segment(string key)
{
    public const string Ending = ".segment";

    private Column?[]? columns;

    public string Key { get; } = key;

    public abstract Schema Schema { get; }

    public abstract int RowCount { get; }

    /// <summary>Whether a last column, past those of the schema, holds the rows' numbers in the table that they were picked from.</summary>
    public abstract bool IsNumbered { get; }

    /// <summary>About how much heap its description takes.</summary>
    public virtual long ParsedBytes => 1024L * (2 + Schema.Count);

    protected abstract ulong Fingerprint { get; }

    /// <summary>Reads the description in a whole file of any format.</summary>
    public static Segment Open(string key, ReadOnlyMemory<byte> file) =>
        file.Span.StartsWith("ARROW1"u8) ? new ArrowSegment(key, file)
        : file.Span.StartsWith(LinkedSegment.Magic) && StoreLayout.IsTemporary(key) ? new LinkedSegment(key, file.Span)
        : BlockSegment.OfFile(key, file);

    /// <summary>This segment, if it is the file that a table names.</summary>
    public virtual Segment Verify(SegmentFile named)
    {
        Fingerprints.Verify(Key, named.Fingerprint, Fingerprint);
        return RowCount == named.Rows ? this : throw Checksummed.Damaged(Key, "it has the wrong number of rows");
    }

    /// <summary>The segment keeps the column, so one that had to be decoded stays on the heap.</summary>
    public Column Column(int index) => (columns ??= new Column?[Schema.Count + 1])[index] ??= ReadWhole(index);

    public Batch ToBatch() => new(Schema, [.. Enumerable.Range(0, Schema.Count).Select(Column)], RowCount);

    /// <summary>Lets go of any file besides its own. Its columns must not be used afterwards.</summary>
    public virtual void Unmap()
    {
    }

    protected abstract Column ReadWhole(int index);
}
