package sample;

import java.util.HashMap;
import java.util.Map;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.sleuth.Tracer;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.RestTemplate;

/** Calls the next service, and answers with what it saw of the trace and with that one's answer. */
@SpringBootApplication
@RestController
public class Relay {
  private final Tracer tracer;
  private final RestTemplate http;
  private final String nextUrl;

  Relay(Tracer tracer, RestTemplate http, @Value("${next.url}") String nextUrl) {
    this.tracer = tracer;
    this.http = http;
    this.nextUrl = nextUrl;
  }

  public static void main(String[] args) {
    SpringApplication.run(Relay.class, args);
  }

  /** Sleuth traces a RestTemplate only if it is a bean. */
  @Bean
  static RestTemplate restTemplate() {
    return new RestTemplate();
  }

  @GetMapping("/relay")
  Map<String, Object> relay() {
    var context = tracer.currentSpan().context();
    var answer = new HashMap<String, Object>();
    answer.put("traceId", context.traceId());
    answer.put("sampled", context.sampled());
    answer.put("tenant", tracer.getAllBaggage().get("tenant"));
    answer.put("next", http.getForObject(nextUrl, Map.class));
    return answer;
  }
}
