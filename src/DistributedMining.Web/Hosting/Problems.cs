using System.ComponentModel;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using static Microsoft.AspNetCore.Http.StatusCodes;

namespace DistributedMining.Web.Hosting;

[Description("Problem details (RFC 9457).")]
internal sealed record Problem(
    [property: Description("The name of the status.")] string Title,
    [property: Description("The HTTP status.")] int Status,
    [property: Description("The console's error code, such as `usage` or `not_found`.")] string Code,
    [property: Description("The cause, the place and a remedy.")] string Detail);

/// <summary>A failure whose status is not the usual one of its code.</summary>
internal sealed class ProblemException(int status, string code, string message) : Exception(message)
{
    public Problem Problem { get; } = new(ReasonPhrases.GetReasonPhrase(status), status, code, message);
}

/// <summary>Turns every failure into problem details.</summary>
internal static class Problems
{
    public const string MediaType = "application/problem+json";

    public static MiningException NotReady() =>
        new(ErrorCodes.Unavailable, "This silo is not in the cluster just now. Try again, or ask another.");

    public static ProblemException TooMany(string message) => new(Status429TooManyRequests, ErrorCodes.Limit, message);

    public static Problem Describe(Exception error, bool isReady)
    {
        if (error is ProblemException known)
        {
            return known.Problem;
        }

        JobError cause = error is BadHttpRequestException
            ? new JobError(ErrorCodes.Usage, $"The request did not arrive whole: {error.Message}")
            : JobError.From(isReady || error is MiningException ? error : NotReady());
        int status = (error as BadHttpRequestException)?.StatusCode ?? StatusOf(cause.Code);
        return new Problem(ReasonPhrases.GetReasonPhrase(status), status, cause.Code, OptionNames.AsJsonFields(cause.Message));
    }

    public static Task WriteAsync(HttpResponse response, Problem problem)
    {
        (response.StatusCode, response.ContentType, response.ContentLength) = (problem.Status, MediaType, null);
        response.Headers.Remove("Content-Disposition");
        if (problem.Status is Status429TooManyRequests or Status503ServiceUnavailable)
        {
            response.Headers.RetryAfter = "1";
        }

        return response.WriteAsync(JsonSerializer.Serialize(problem, ResultJson.Options) + "\n");
    }

    private static int StatusOf(string code) => code switch
    {
        ErrorCodes.Usage or ErrorCodes.BadSql => Status400BadRequest,
        ErrorCodes.Denied => Status403Forbidden,
        ErrorCodes.NotFound => Status404NotFound,
        ErrorCodes.AlreadyExists or ErrorCodes.Cancelled => Status409Conflict,
        ErrorCodes.BadInput or ErrorCodes.Limit or ErrorCodes.Incompatible => Status422UnprocessableEntity,
        ErrorCodes.Unavailable => Status503ServiceUnavailable,
        _ => Status500InternalServerError,
    };
}
