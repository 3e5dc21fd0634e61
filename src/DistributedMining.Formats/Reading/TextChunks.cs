using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace DistributedMining.Formats.Reading;

/// <summary>Whole rows of UTF-8 in a pooled buffer. A line end follows them, and room for a vector load past it.</summary>
internal sealed class TextChunk(byte[] buffer, int length, long firstLine, string file, bool isStrict)
{
    public const int Padding = 64;

    private const int MaxPooledBytes = 16 << 20;

    public byte[] Buffer { get; private set; } = buffer;

    public int Length { get; private set; } = length;

    public long FirstLine { get; } = firstLine;

    public string File { get; } = file;

    /// <inheritdoc cref="ReadContext.ReadProfile"/>
    public ReadProfile ReadProfile { get; init; } = ReadProfile.None;

    /// <summary>Whether each row has to be checked, because some are not UTF-8 although the file is said to be.</summary>
    public bool HasBadBytes { get; private set; }

    public ReadOnlySpan<byte> Text => Buffer.AsSpan(0, Length);

    public static TextChunk Empty(string file) => new(ArrayPool<byte>.Shared.Rent(Padding), 0, 1, file, isStrict: false);

    /// <summary>The pool would hold on to a huge buffer, such as that for the first rows of a very wide table.</summary>
    public static void Recycle(byte[] buffer)
    {
        if (buffer.Length <= MaxPooledBytes)
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    public static int CountLines(ReadOnlySpan<byte> text) =>
        text.Count((byte)'\n') + (text.Count((byte)'\r') is int returns and > 0 ? returns - text.Count("\r\n"u8) : 0);

    /// <summary>Makes the text valid where the encoding was only guessed. Call it on the worker, before anything else.</summary>
    public void Prepare(Notes notes)
    {
        HasBadBytes = !Utf8.IsValid(Text);
        if (HasBadBytes && !isStrict)
        {
            string mended = TextEncodings.Mend(
                Text, at => Invariant($"{File}, line {FirstLine + CountLines(Text[..at])}"), notes, ReadProfile);
            Release();
            Length = Encoding.UTF8.GetByteCount(mended);
            Buffer = Length < 2 * ReadLimits.RowBytes ? ArrayPool<byte>.Shared.Rent(Length + Padding) : throw ReadLimits.RowTooLong(File);
            Encoding.UTF8.GetBytes(mended, Buffer);
            HasBadBytes = false;
        }

        Buffer.AsSpan(Length, Padding).Fill((byte)'\n');
    }

    public BadRow Bad(int line, int start, int end, string reason, string remedy) =>
        new(File, "line", FirstLine + line, reason, remedy, Encoding.UTF8.GetString(Text[start..end]));

    public BadRow? CheckBytes(int line, int start, int end) =>
        Utf8.IsValid(Text[start..end]) ? null : Bad(line, start, end, "the row is not valid UTF-8", "Name the right `Encoding`");

    public void Release() => Recycle(Buffer);
}

/// <summary>Reads a text file as UTF-8, whatever its encoding, and hands it out in chunks.</summary>
internal sealed class TextChunks : IDisposable
{
    public const int UsualBytes = (1 << 20) - TextChunk.Padding;
    private const int SampleBytes = 1 << 18;

    private readonly OpenFile file;
    private readonly Stream stream;
    private byte[] buffer = ArrayPool<byte>.Shared.Rent(8192);
    private int start, end;

    public TextChunks(OpenFile file)
    {
        this.file = file;
        (Encoding? evident, int markLength) = TextEncodings.Evident(file.Head);
        Encoding? given = file.Settings.Encoding;
        Encoding? encoding = markLength > 0 || given?.CodePage == 1200 ? evident ?? given : given ?? evident;
        IsStrict = given is not null;
        stream = Open(encoding, markLength);
        Fill(SampleBytes);
        if (encoding is null && !Utf8.IsValid(Text) && !TextEncodings.IsMostlyUtf8(Text))
        {
            encoding = TextEncodings.Legacy(Text, file.Name, file.Notes, file.Settings.ReadProfile);
            (end, IsAtEnd, stream) = (0, false, Open(encoding, 0));
            Fill(SampleBytes);
        }

        EncodingName = (encoding ?? Encoding.UTF8).WebName;
    }

    /// <summary>The length of the whole rows at the start of a text that goes on; 0 if there is none.</summary>
    public delegate int RowsLength(ReadOnlySpan<byte> text);

    public string EncodingName { get; }

    public bool IsStrict { get; }

    /// <summary>Whether <see cref="Text"/> reaches the end of the file.</summary>
    public bool IsAtEnd { get; private set; }

    /// <summary>What has been read but not handed out.</summary>
    public ReadOnlySpan<byte> Text => buffer.AsSpan(start, end - start);

    /// <summary>The line on which <see cref="Text"/> starts.</summary>
    public long Line { get; private set; } = 1;

    /// <summary>A carriage return at the very end may be half of a line end.</summary>
    public static int WholeLines(ReadOnlySpan<byte> text) =>
        (text is [.., (byte)'\r'] ? text[..^1] : text).LastIndexOfAny((byte)'\n', (byte)'\r') + 1;

    /// <summary>Reads until <see cref="Text"/> has that many bytes, or the file ends.</summary>
    public void Fill(int bytes)
    {
        while (!IsAtEnd && end - start < bytes)
        {
            if (end == buffer.Length - TextChunk.Padding)
            {
                Move((int)Math.Min(bytes, 8L * buffer.Length));
            }

            int count = stream.Read(buffer.AsSpan(end, Math.Min(bytes - (end - start), buffer.Length - TextChunk.Padding - end)));
            end += count;
            IsAtEnd = count == 0;
        }
    }

    public void Skip(int bytes)
    {
        Line += TextChunk.CountLines(Text[..bytes]);
        start += bytes;
    }

    public void SkipLines(int count)
    {
        for (; count > 0 && Measure(1024, FirstLine) is int length and > 0; count--)
        {
            Skip(FirstLine(Text[..length]) is int line and > 0 ? line : length);
        }
    }

    /// <summary>About that many bytes of whole rows, and at least one row; null at the end.</summary>
    public TextChunk? Next(int bytes, RowsLength rowsLength)
    {
        int length = Measure(bytes, rowsLength);
        if (length == 0)
        {
            return null;
        }

        long firstLine = Line;
        byte[] rows;
        if (start == 0 && length > end / 2)
        {
            Skip(length);
            rows = buffer;
            Move(IsAtEnd ? 0 : bytes, release: false);
        }
        else
        {
            rows = ArrayPool<byte>.Shared.Rent(length + TextChunk.Padding);
            Text[..length].CopyTo(rows);
            Skip(length);
        }

        return new TextChunk(rows, length, firstLine, file.Name, IsStrict) { ReadProfile = file.Settings.ReadProfile };
    }

    /// <summary>The length of the whole rows among about that many bytes. More are read if it takes more to make one row.</summary>
    public int Measure(int bytes, RowsLength rowsLength)
    {
        for (; ; bytes = Math.Min(ReadLimits.RowBytes - TextChunk.Padding, bytes * 2))
        {
            Fill(bytes);
            int length = IsAtEnd && Text.Length <= bytes ? Text.Length : rowsLength(Text[..bytes]);
            if (length > 0 || Text.IsEmpty)
            {
                return length;
            }

            if (bytes >= ReadLimits.RowBytes - TextChunk.Padding)
            {
                throw ReadLimits.RowTooLong(Invariant($"{file.Name}, line {Line}"));
            }
        }
    }

    public void Dispose() => TextChunk.Recycle(buffer);

    private static int FirstLine(ReadOnlySpan<byte> text) => text.IndexOfAny((byte)'\n', (byte)'\r') is int at and >= 0
        ? text[at..] switch { [(byte)'\r'] => 0, [(byte)'\r', (byte)'\n', ..] => at + 2, _ => at + 1 }
        : 0;

    private Stream Open(Encoding? encoding, int markLength)
    {
        Stream content = file.Content();
        content.ReadExactly(stackalloc byte[markLength]);
        return encoding is null or UTF8Encoding
            ? content
            : Encoding.CreateTranscodingStream(content, encoding, Encoding.UTF8, leaveOpen: true);
    }

    private void Move(int capacity, bool release = true)
    {
        byte[] larger = ArrayPool<byte>.Shared.Rent(Math.Max(capacity, end - start) + TextChunk.Padding);
        Text.CopyTo(larger);
        if (release)
        {
            TextChunk.Recycle(buffer);
        }

        (buffer, start, end) = (larger, 0, end - start);
    }
}
