using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How files are read. Whatever is left unset is guessed from the files.</summary>
[Stored("ReadOptions")]
public sealed record ReadOptions
{
    /// <summary>
    /// <c>csv</c>, <c>tsv</c>, <c>eisen</c>, <c>jsonl</c>, <c>json</c>, <c>parquet</c>, <c>arrow</c>, <c>excel</c>, <c>npy</c>,
    /// <c>fvecs</c>, <c>ivecs</c>, <c>bvecs</c>, <c>npz</c>, <c>word2vec</c>, <c>libsvm</c>,
    /// <c>text</c> (a row for each file) or <c>lines</c> (a row for each line).
    /// </summary>
    [Stored("InputFormat")]
    [Flag(Value = "NAME")]
    public string? InputFormat { get; init; }

    /// <summary>What separates fields: any text, <c>tab</c>, <c>space</c> (runs of blanks) or <c>none</c> (one column).</summary>
    [Stored("Delimiter")]
    public string? Delimiter { get; init; }

    /// <summary>Whether the first row names the columns.</summary>
    [Stored("Header")]
    public bool? Header { get; init; }

    /// <summary>The number of lines above the table.</summary>
    [Stored("Skip")]
    public int? Skip { get; init; }

    /// <summary>The number of lines of labels or units between the header and the data.</summary>
    [Stored("SkipAfterHeader")]
    public int? SkipAfterHeader { get; init; }

    /// <summary>A character encoding, such as <c>utf-8</c>, <c>utf-16</c>, <c>windows-1251</c> or <c>shift_jis</c>.</summary>
    [Stored("Encoding")]
    [Flag(Value = "NAME")]
    public string? Encoding { get; init; }

    /// <summary>The decimal mark, a point or a comma. The other one may group thousands.</summary>
    [Stored("Decimal")]
    public char? Decimal { get; init; }

    /// <summary><c>dmy</c>, <c>mdy</c>, or a pattern such as <c>%d/%m/%Y</c> or <c>dd/MM/yyyy</c>. ISO dates are always read.</summary>
    [Stored("DateFormat")]
    [Flag(Value = "FORMAT")]
    public string? DateFormat { get; init; }

    /// <summary>
    /// Texts that mean NULL, in place of the usual spellings; <c>NaN</c> alone is added to them. An empty field is always NULL.
    /// </summary>
    [Stored("Nulls")]
    [Flag("null")]
    public IReadOnlyList<string>? Nulls { get; init; }

    /// <summary>Types by column name, which may use <c>*</c>. A value that does not fit its type makes a bad row.</summary>
    [Stored("Types")]
    public IReadOnlyDictionary<string, ColumnType>? Types { get; init; }

    /// <summary>
    /// As <see cref="Types"/>, in the words of <see cref="Field.ExactType"/>, such as <c>decimal(10,2)</c> or <c>list&lt;integer&gt;</c>.
    /// </summary>
    [Stored("ExactTypes")]
    public IReadOnlyDictionary<string, string>? ExactTypes { get; init; }

    /// <summary>
    /// Whether each value of CSV or JSON keeps its spelling, for rows that are written in that format again. It takes about the file's
    /// size.
    /// </summary>
    [Stored("KeepSpelling", Default = false)]
    public bool KeepSpelling { get; init; }

    /// <summary>A workbook's sheet, by name or by number from 1; or the arrays of an .npz file, with commas between.</summary>
    [Stored("Sheet")]
    [Flag(Value = "NAME")]
    public string? Sheet { get; init; }

    /// <summary>Whether a row with too few fields is filled with NULLs. By default it is a bad row.</summary>
    [Stored("PadRows")]
    public bool PadRows { get; init; }

    /// <summary>Whether a quotation mark is a character like any other. By default it may enclose a field.</summary>
    [Stored("NoQuotes")]
    public bool NoQuotes { get; init; }

    /// <summary>Whether names that begin with <c>_</c> or <c>.</c> are read too, in a folder of tables.</summary>
    [Stored("Hidden", Default = false)]
    public bool Hidden { get; init; }

    /// <summary>A file that receives each bad row with its file, line and reason. By default a bad row is an error.</summary>
    [Stored("Rejects")]
    public string? Rejects { get; init; }

    /// <summary>Names and patterns, each with a nameless field of its type.</summary>
    internal IEnumerable<(string Key, Field Value)> AskedTypes() =>
    [
        .. ExactTypes?.Select(pair => (pair.Key, TypeNames.Parse(pair.Value) ?? throw MiningException.Usage(
            $"'{Display.Cut(pair.Value, 60)}' is not a type. Give the column '{pair.Key}' one of {TypeNames.Examples}."))) ?? [],
        .. Types?.Select(pair => (pair.Key, new Field("", pair.Value))) ?? [],
    ];
}
