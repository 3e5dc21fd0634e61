using DistributedMining.Formats.Archives;

namespace DistributedMining.Formats.Reading;

/// <summary>A file while it is read: its first bytes, and its content behind any compression.</summary>
internal sealed class OpenFile : IDisposable
{
    public const int HeadBytes = 4096;

    private readonly SourceFile source;
    private readonly Spool spool;
    private readonly Stream raw;
    private readonly string? codec;
    private Stream? content;

    public OpenFile(SourceFile source, ReadSettings settings, Spool spool)
    {
        (this.source, Settings, this.spool) = (source, settings, spool);
        raw = source.Open();
        try
        {
            Length = source.Length ?? raw.Length;
            Head = ReadHead(raw, (int)Math.Min(HeadBytes, Length));
            codec = Decompression.CodecOf(Head);
            if (codec is null && Decompression.IsCutInSignature(Name, Head))
            {
                throw MiningException.BadInput($"{Name} is cut short: it has only {Display.Count(Length, "byte")}. Get a new copy.");
            }

            Head = codec is null ? Head : ReadHead(Content(), HeadBytes);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Name => source.Name;

    /// <summary>Its size as stored.</summary>
    public long Length { get; }

    public ReadSettings Settings { get; }

    public Spool Spool => spool;

    /// <summary>The allowance of the archive that it is a member of, if it is one.</summary>
    public UnpackedSize? Archive => source.Archive;

    /// <summary>The files that it is read together with, itself included.</summary>
    public SourceSet? Set { get; init; }

    /// <summary>The start of the content.</summary>
    public byte[] Head { get; }

    public string? Codec => codec;

    /// <summary>
    /// The number of columns that the table is known to have. A row takes memory for all of them, whether it has them or not.
    /// </summary>
    public int TableWidth { get; init; }

    /// <summary>What was guessed on opening it.</summary>
    public Notes Notes { get; } = new();

    /// <summary>How to read more rows in the same layout, once a reader of UTF-8 lines has settled it.</summary>
    public (TextChunks.RowsLength WholeRows, Func<TextChunk, RawRows> Parse)? Sequel { get; set; }

    /// <summary>How far <see cref="Content"/> has been read, from 0 to 1.</summary>
    public double Share => Length == 0 ? 1 : Math.Min(1, (double)raw.Position / Length);

    /// <summary>The content from its start. It stays this object's to dispose, and ends any earlier stream.</summary>
    public Stream Content()
    {
        content?.Dispose();
        raw.Position = 0;
        if (codec is null)
        {
            return raw;
        }

        content = new Decompression(raw, codec, Name, source.Archive);
        return content;
    }

    /// <summary>As <see cref="Content"/>, but seekable.</summary>
    public Stream Seekable() => codec is null && raw.CanSeek ? Content() : spool.Seekable(source, Content);

    public void Dispose()
    {
        content?.Dispose();
        raw.Dispose();
        if (source.Archive is not null)
        {
            // An archive may have more members than a process may have open files.
            spool.Release(source);
        }
    }

    private static byte[] ReadHead(Stream stream, int count)
    {
        byte[] head = new byte[count];
        int read = stream.ReadAtLeast(head, count, throwOnEndOfStream: false);
        return read == count ? head : head[..read];
    }
}
