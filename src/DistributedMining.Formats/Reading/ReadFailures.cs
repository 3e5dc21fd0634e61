namespace DistributedMining.Formats.Reading;

/// <summary>Turns the failures of the file system and of format libraries into errors that name the file.</summary>
internal static class ReadFailures
{
    /// <param name="file">The name to report.</param>
    /// <param name="format">Set where a library parses the file: those report damage with exceptions of any type.</param>
    /// <param name="read">The work to guard.</param>
    public static T Guard<T>(string file, string? format, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (failure is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new MiningException(ErrorCodes.NotFound, $"There is no file '{file}'. It was removed, or is a broken link.", failure);
        }
        catch (Exception failure) when (failure is UnauthorizedAccessException or (IOException and not EndOfStreamException))
        {
            throw new MiningException(ErrorCodes.Storage, $"Can't read '{file}': {failure.Message}", failure);
        }
        catch (Exception failure) when (format is not null && failure is not (MiningException or OperationCanceledException))
        {
            string cause = Notes.Quote(failure.Message.Split("(message: '")[^1].TrimEnd(')', '\'', '.', '\n'), most: 160);
            throw MiningException.BadInput(
                $"{file} is damaged, cut short or not {format}: {cause}. Get a new copy, or name its format with `InputFormat`.", failure);
        }
    }
}
