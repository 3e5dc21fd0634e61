using System.Text;
using System.Text.Unicode;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Reading;

/// <summary>Reads text files as rows of <c>id</c> and <c>text</c>.</summary>
internal static class Documents
{
    private static readonly ColumnName[] Columns = [new("id"), new("text")];

    public static IEnumerable<RawRows> Read(SourceFile[] files, ReadSettings settings, Spool spool)
    {
        TextBuilder ids = new(), texts = new();
        var notes = new Notes();
        notes.Guess("text files, a row for each");
        foreach (SourceFile source in files)
        {
            if (ReadFailures.Guard(source.Name, null, () => TextOf(source, settings, spool, notes)) is { } text)
            {
                ids.Append(source.RelativePath ?? source.Name);
                texts.Append(text.Span);
            }
        }

        yield return new RawRows(files[0].Name, Columns, [new Typed(ids.Build()), new Typed(texts.Build())], ids.Count)
        {
            Notes = notes,
            Unit = "file",
        };
    }

    private static ReadOnlyMemory<byte>? TextOf(SourceFile source, ReadSettings settings, Spool spool, Notes notes)
    {
        using var file = new OpenFile(source, settings, spool);
        if (settings.Encoding is null && (TextEncodings.IsBinary(file.Head) || ForeignFormats.IsBinaryDocument(file.Head)))
        {
            notes.Warn("binary", $"Skipped {file.Name}, which is not text.");
            return null;
        }

        using var chunks = new TextChunks(file);
        chunks.Fill(ReadLimits.RowBytes);
        ReadOnlySpan<byte> text = chunks.IsAtEnd ? chunks.Text : throw ReadLimits.RowTooLong(file.Name);
        notes.Add(file.Notes);
        if (Utf8.IsValid(text))
        {
            return text.ToArray();
        }

        return chunks.IsStrict
            ? throw MiningException.BadInput($"{file.Name} is not valid UTF-8. Name its encoding with `Encoding`.")
            : Encoding.UTF8.GetBytes(TextEncodings.Mend(text, _ => file.Name, notes));
    }
}
