package example;

import jakarta.servlet.http.HttpSession;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.core.userdetails.UserDetails;
import org.springframework.security.web.csrf.CsrfToken;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PutMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;

@RestController
class Routes {
  record Caller(String name, List<String> roles) {}

  @GetMapping({"/", "/admin"})
  Caller caller(@AuthenticationPrincipal UserDetails user, Authentication authentication) {
    var roles = authentication.getAuthorities().stream().map(GrantedAuthority::getAuthority).toList();
    return new Caller(user.getUsername(), roles);
  }

  @GetMapping("/csrf")
  CsrfToken csrf(CsrfToken token) {
    return token;
  }

  @GetMapping("/notes/{name}")
  Map<String, Object> note(@PathVariable String name, HttpSession session) {
    return Collections.singletonMap("value", session.getAttribute("note." + name));
  }

  @PutMapping("/notes/{name}")
  void setNote(@PathVariable String name, @RequestBody Object value, HttpSession session) {
    session.setAttribute("note." + name, value);
  }
}
