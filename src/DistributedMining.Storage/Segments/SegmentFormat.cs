using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Core.Tables;

namespace DistributedMining.Storage.Segments;

/// <summary>What a segment adds to an Arrow IPC file of one record batch, as metadata.</summary>
internal static class SegmentFormat
{
    public const string Ending = ".arrow";

    /// <summary>The last format version that changed a segment.</summary>
    public const int Version = 1;

    public const string VersionKey = "dmine:version";
    public const string TypeKey = "dmine:type";
    public const string ChecksumKey = "dmine:xxh3";

    /// <summary>Marks a last column that holds the rows' numbers in the table from which they were filtered.</summary>
    public const string NumberedKey = "dmine:numbered";

    /// <summary>A hash of the columns' checksums, which cover their names, types and values. It is never zero.</summary>
    public static ulong Fingerprint(Apache.Arrow.Schema schema)
    {
        IEnumerable<string> checksums = schema.FieldsList.Select(field => field.Metadata[ChecksumKey]);
        return Math.Max(1, XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(string.Concat(checksums) + schema.Metadata[NumberedKey])));
    }

    /// <summary>One for each column, so that a job pays to check only what it reads.</summary>
    public static string Checksum(Field field, Column column)
    {
        var hash = new XxHash3();
        hash.Append(Encoding.UTF8.GetBytes(string.Create(CultureInfo.InvariantCulture, $"{field.Name}/{field.TypeName}/{column.Length}")));
        hash.Append(column.Validity.Span);
        switch (column)
        {
            case IntegerColumn integers:
                hash.Append(integers.Values.Bytes.Span);
                break;
            case DoubleColumn doubles:
                hash.Append(MemoryMarshal.AsBytes(doubles.Values.Span));
                break;
            case VectorColumn vectors:
                hash.Append(vectors.IsDouble ? MemoryMarshal.AsBytes(vectors.Doubles.Span) : MemoryMarshal.AsBytes(vectors.Float32s.Span));
                break;
            case TextColumn texts:
                hash.Append(MemoryMarshal.AsBytes(texts.Offsets.Span));
                hash.Append(texts.Bytes.Span);
                hash.Append(texts.Codes is { } codes ? codes.Bytes.Span : default);
                break;
        }

        return hash.GetCurrentHashAsUInt64().ToString("x16", CultureInfo.InvariantCulture);
    }
}
