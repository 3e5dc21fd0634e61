using System.IO.Compression;
using System.Text;
using DistributedMining.Core.Tables;
using DistributedMining.Formats;

namespace DistributedMining.Tests.Formats;

/// <summary>What a read gave, with options spelt as the console spells them.</summary>
internal sealed class Loaded : IBatchSink
{
    private readonly List<Batch> batches = [];

    public Schema Schema { get; private set; }

    public List<string> Warnings { get; } = [];

    public ReadReport Report { get; private set; }

    public IReadOnlyList<Batch> Batches => batches;

    public int RowCount => batches.Sum(batch => batch.RowCount);

    public IEnumerable<object[]> Rows => batches.SelectMany(batch => Enumerable.Range(0, batch.RowCount).Select(batch.GetRow));

    public string Columns => string.Join(" ", Schema.Fields.Select(column => $"{column.Name}:{column.TypeName}"));

    /// <summary>Cells between bars, rows between slashes, and a tilde for NULL.</summary>
    public string Cells => string.Join(" / ", Rows.Select(row => string.Join("|", row.Select(Show))));

    public object[] this[string column] => [.. Rows.Select(row => row[Schema.Require(column)])];

    public static Loaded From(
        IReadOnlyList<SourceFile> files, ReadOptions options = null, int threads = 2, Schema target = null,
        long memoryBytes = long.MaxValue)
    {
        var loaded = new Loaded();
        var context = new ReadContext(threads, warning => loaded.Warnings.Add(OptionNames.AsFlags(warning)), default)
        {
            Target = target,
            MemoryBytes = memoryBytes,
        };
        ReadReport report = SourceReader.Read(files, options ?? new(), loaded, context);
        loaded.Report = report with { Guesses = OptionNames.AsFlags(report.Guesses) };
        return loaded;
    }

    public static Loaded Path(string path, ReadOptions options = null) => From(SourceFiles.Expand([path], options), options);

    public static Loaded Bytes(byte[] bytes, string name, ReadOptions options = null) => From([File(name, bytes)], options);

    public static Loaded Text(string text, string name = "t.csv", ReadOptions options = null) => From([File(name, text)], options);

    public static SourceFile File(string name, string text) => File(name, Encoding.UTF8.GetBytes(text));

    public static SourceFile File(string name, byte[] bytes) => new(name, bytes.Length, () => new MemoryStream(bytes, writable: false));

    public static byte[] Gzip(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }

    public static string Show(object value) => value switch
    {
        null => "~",
        DateOnly date => date.ToString("O", CultureInfo.InvariantCulture),
        DateTime time => time.ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", CultureInfo.InvariantCulture),
        double[] vector => $"[{string.Join(" ", vector.Select(number => Show(number)))}]",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    public byte[] Export(string name, WriteOptions options = null)
    {
        var stream = new MemoryStream();
        TableFile.WriteTo(stream, name, Schema, batches, options ?? new(), Warnings.Add);
        return stream.ToArray();
    }

    public void Begin(Schema schema)
    {
        Schema = schema;
        batches.Clear();
    }

    public void Add(Batch batch)
    {
        Assert.Equal(
            Schema.Fields.Select(field => (field.DataType, batch.RowCount)), batch.Columns.Select(column => (column.Type, column.Length)));
        Assert.All(batch.Columns.OfType<TextColumn>(), texts => Assert.True(System.Text.Unicode.Utf8.IsValid(texts.Bytes.Span)));
        batches.Add(batch);
    }
}
